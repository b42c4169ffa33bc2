"""Planning an experiment: its probes, its shots, and the errors to expect."""
