"""Jobs on a cluster: their submission, their fate, and the config that they run."""
