"""Noise spectra, and random time traces of Gaussian noise that have those spectra."""
