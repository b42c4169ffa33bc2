"""A user's own probes and gates, as tables of Rabi rates."""
