"""A gate's error, split by cause, from what was measured of the qubit and its noise.

Start with `causes`, which adds up one gate's error. It takes the errors that stay constant during
the gate from `static_errors`, and each noise's part from `overlaps`. `budget` and `chip` store the
results for several gates and for many qubits.
"""
