"""Readers of users' files: counts, waveforms and noise tables, with their units."""
