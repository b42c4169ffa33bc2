"""Fit each decay curve alone, for its decay time, its stretching exponent and its fringes.

This is the first step of the analysis of decay curves. Its result is called a curve's own fit.
"""
