"""The qubit, its readout and its drive, and what a row of an experiment should read."""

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
