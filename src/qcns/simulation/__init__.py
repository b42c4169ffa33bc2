"""Monte Carlo propagation of a noisy qubit."""
