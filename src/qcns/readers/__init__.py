"""Read a user's files of counts, decay curves, waveforms and noise, and check their units."""
