"""Planning a noise measurement: its drive waveforms, its shots, and the errors to expect."""
