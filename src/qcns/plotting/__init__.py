"""Plots of the datasets. They compute no physics."""
