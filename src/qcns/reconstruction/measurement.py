"""Lets users' programs import `ReadoutError` from here, as a released version of qcns allowed."""

from qcns.qubit import ReadoutError

__all__ = ["ReadoutError"]
