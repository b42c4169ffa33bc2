"""Probe design: bases, constraints, optimisation and waveform families."""
