"""The one nonlinear fitter, which the method and the toolkit share."""
