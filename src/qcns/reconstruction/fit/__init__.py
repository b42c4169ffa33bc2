"""The one fitter, and each use of it: references, Rabi pulses, curves and noise models."""
