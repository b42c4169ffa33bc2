"""The counts that a lab measured with a sheet of probes, checked and pooled."""
