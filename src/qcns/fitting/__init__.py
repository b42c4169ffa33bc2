"""The nonlinear least-squares fitter, which the analyses of probes and of decay curves share."""
