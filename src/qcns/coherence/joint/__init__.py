"""Fit one dephasing spectrum to all the decay curves together. This is called the joint fit.

It is the second step of the analysis, after each curve has been fitted alone. T1 curves see no
dephasing, and so give it only the value of T1.
"""
