"""Design the probes: the drive waveforms that each measure the noise near one frequency."""
