"""From readings to a spectrum, a noise model, and what they predict.

`reconstruct.py`, `curves.py` and `noise_fit.py` make the results. They draw on four rooms: the
`model`, the `fit`, the `bins` with their errors, and the `prediction`.
"""
