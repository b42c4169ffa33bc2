"""Flags that mark a doubtful probe waveform or frequency bin of a spectrum, and their warnings."""

import enum
from typing import Any

import numpy as np


class ProbeFlag(enum.IntFlag):
    """Bits that say why a probe waveform gave no measurement of the noise, or a doubtful one."""

    MISSING = 1
    SATURATED = 2
    DEPHASED = 4
    NET_ROTATION = 8
    INCOMPLETE_AXES = 16
    INCONSISTENT = 32
    SPIN_LOCK = 64


class BinFlag(enum.IntFlag):
    """The reasons why the value in a spectrum's bin cannot be quoted as a plain measurement."""

    UNCONSTRAINED = 1
    SUSPECT_PROBE = 2
    LEAKAGE = 4
    UPPER_LIMIT = 8
    SYSTEMATIC = 16


# The flags of a probe that has data, but for which the estimator's assumptions fail.
OUT_OF_RANGE = (
    ProbeFlag.SATURATED | ProbeFlag.DEPHASED | ProbeFlag.NET_ROTATION | ProbeFlag.INCONSISTENT
)

PROBE_WARNINGS = {
    ProbeFlag.MISSING: "missing: no data on the y or z axis, so left out",
    ProbeFlag.SATURATED: "saturated: the noise is too strong; weaken or shorten the probes",
    ProbeFlag.DEPHASED: "dephased: P(x) is far below 1; detuning or dephasing biases the result",
    ProbeFlag.NET_ROTATION: "a net rotation, which the estimators would read as noise",
    ProbeFlag.INCOMPLETE_AXES: "not measured on all three axes, so dephasing is not removed",
    ProbeFlag.INCONSISTENT: (
        "inconsistent: their repeats or their two signs disagree, or the probes have changed"
    ),
}
BIN_WARNINGS = {
    BinFlag.UNCONSTRAINED: "unconstrained: a placeholder only; widen the bins or add probes",
    BinFlag.SUSPECT_PROBE: "measured by a probe that is outside the estimator's range",
    BinFlag.LEAKAGE: "may be mostly leakage from frequencies that no probe resolves",
    BinFlag.UPPER_LIMIT: "at zero: quote psd_upper_limit",
    BinFlag.SYSTEMATIC: "the qubit or the drive may explain over a tenth of the value",
}
# Decay curves always leave some bins unconstrained, and the spectrum names its band instead.
CURVE_WARNINGS = {
    BinFlag.SUSPECT_PROBE: "no spectrum fits the curves, so do not quote these bins",
    BinFlag.LEAKAGE: "the curves may hide a line here, or show one that is narrower than a bin",
    BinFlag.SYSTEMATIC: "the uncertainty of T1 is over a fifth of the value",
}


def flag_attributes(flags: type[enum.IntFlag]) -> dict[str, Any]:
    """The netCDF attributes that give each flag's bit and name, as the CF conventions ask."""
    every_flag = flags(sum(flags))
    return {"flag_masks": np.array(list(flags)), "flag_meanings": flag_names(every_flag)}


def flag_names(flags: enum.IntFlag) -> str:
    """The names of the flags that are set, in lower case and with spaces between them."""
    return " ".join(str(flag.name).lower() for flag in flags)
