"""From the counts of a sheet of probes to a binned spectrum.

`reconstruct.py` makes the result. It draws on the `model` of the rows, the `fit` of the reference
rows, and the `bins` with their errors.
"""
