"""Read a user's own drive waveforms as Rabi rates against time, to measure noise or as gates."""
