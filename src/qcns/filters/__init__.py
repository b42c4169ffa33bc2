"""Filter functions and the perturbative terms built on them."""
