"""Fits that calibrate the qubit from data with no drive, and the gain from Rabi pulses."""
