"""Read noise spectra from a spectrum analyser's files, in dBc/Hz, RIN, V/√Hz and the like."""
