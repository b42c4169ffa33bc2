"""A released import path, which programs such as the first example use."""

from qcns.qubit import ReadoutError

__all__ = ["ReadoutError"]
