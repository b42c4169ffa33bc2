"""Plots of qcns's datasets. This package only draws, and computes no physics."""
