"""Reproduce the paper on which qcns is based: its figures, and checks of its claims.

The paper is "Quantum Control Noise Spectroscopy with Optimal Suppression of Dephasing".
"""
