"""Noise spectra, and Gaussian traces drawn from them."""
