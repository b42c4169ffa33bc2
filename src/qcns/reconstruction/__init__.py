"""From survival probabilities to a spectrum."""
