"""The first step: each curve is fitted alone, for its decay time, its exponent and its fringes."""
