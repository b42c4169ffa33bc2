"""Models how the readout, relaxation and each probe waveform set the measured probabilities."""
