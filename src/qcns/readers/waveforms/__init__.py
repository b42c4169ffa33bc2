"""Read a user's own probes and gates, as Rabi rates against time."""
