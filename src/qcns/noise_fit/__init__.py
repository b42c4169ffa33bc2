"""Fit a parametric model of a qubit's noise spectrum to measured data.

A noise model is a list of *components*, such as a flat floor, a power law or a peak. Each is a
dictionary with the keys of the config. A component's *overlap* with a pulse is 2 ∫ S F df, the
integral of its spectrum S times the pulse's filter function F.

`to_probes.py` fits the counts from drive pulses that probe the noise, and `to_curves.py` fits decay
curves, such as Ramsey, echo or CPMG. Both take these steps:

1. `overlaps.py` and `noise_terms.py` give a component's overlaps, and their derivatives.
2. `search.py` finds a start, and `problem.py` fits the components from there.
3. `parameters.py` works out the errors, `verdict.py` tests the fit, and `fit_result.py` stores it.
"""
