"""Check each claim of the paper that qcns reproduces against the results of a run."""
