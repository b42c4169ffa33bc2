"""Read a user's own drive waveforms, for noise probes or gates, as Rabi rates against time."""
