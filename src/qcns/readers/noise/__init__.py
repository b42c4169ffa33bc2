"""Reading noise spectra from a spectrum analyser's files, in any of the usual conventions."""
