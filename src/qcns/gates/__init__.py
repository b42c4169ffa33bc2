"""The error of a gate by cause, from what was measured of the qubit and its noise."""
