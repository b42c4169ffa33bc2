"""Models of the qubit, its readout and its drive, and of the value that a measurement gives."""

from qcns.qubit.device import (
    STATED_T1_ERROR,
    Gain,
    Qubit,
    ReadoutError,
    stark_quadrature,
    three_level_survival,
)

__all__ = [
    "STATED_T1_ERROR",
    "Gain",
    "Qubit",
    "ReadoutError",
    "stark_quadrature",
    "three_level_survival",
]
