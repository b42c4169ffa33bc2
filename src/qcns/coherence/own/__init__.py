"""The first step: each decay curve is fitted alone, for its time, its exponent and its fringes."""
