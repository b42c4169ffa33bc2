"""Reading the counts that a lab measured for a sheet of probes, and pooling their repeats."""
