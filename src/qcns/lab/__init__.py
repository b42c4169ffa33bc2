"""To and from the hardware."""
