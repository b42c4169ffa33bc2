"""A released import path of `ReadoutError`, which users' programs may rely on."""

from qcns.qubit import ReadoutError

__all__ = ["ReadoutError"]
