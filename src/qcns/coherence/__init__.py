"""Analyse decay curves (T1, Ramsey, echo, CPMG) for their decay times and the dephasing spectrum.

The data go one way. The module `curves` splits the measured points into curves, and the package
`own` fits each curve alone. `relaxation` takes T1 from those fits. The package `joint` then fits
one dephasing spectrum to all the curves together, and `reconstruct` puts the results of both steps
into one record. Nothing in `joint` can change a result of `own`.
"""
