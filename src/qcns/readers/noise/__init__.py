"""Noise spectra from an analyser's files, in any of the usual conventions."""
