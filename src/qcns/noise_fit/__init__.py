"""Fitting the config's noise models to measured probes or to decay curves.

A noise model is a list of *components*, such as a flat floor, a power law or a line. Each is a
dictionary with the keys of the config.

`to_probes.py` and `to_curves.py` are the two ways in. Both take these steps:

1. `overlaps.py` and `noise_terms.py` give a component's overlaps, and their derivatives.
2. `search.py` finds a start, and `problem.py` fits the components from there.
3. `parameters.py` works out the errors, `verdict.py` tests the fit, and `fit_result.py` stores it.
"""
