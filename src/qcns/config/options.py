"""The options of planning, the budget, a rehearsal and the cores, which no config holds.

Each is declared here once. The command takes its flags and their help from these declarations.
"""

from typing import Annotated

from pydantic import Field

from qcns.config.schema import GainError, Readout, Shots, Switch
from qcns.config.values import (
    Anharmonicity,
    AsWhole,
    MaybePositive,
    Number,
    Positive,
    Section,
    Signed,
    option,
)

Level = Annotated[Number, Field(ge=1e-30, le=1e30)]
CHECKS_HELP = "add the references and the checks of the drive line (recommended)"


class Goal(Section):
    """What an experiment is planned for."""

    max_frequency_hz: Positive = option("the centre of the last bin", "F", ...)
    bin_width_hz: Positive = option("the width of a bin", "W", ...)
    max_rabi_mhz: Positive = option("the limit on the Rabi rate", "R", ...)
    level_per_hz: Level = option("a guess of the two-sided noise level", "S", ...)
    shots: Shots = option("the budget for the whole sheet", "TOTAL", ...)
    t1_us: MaybePositive = option("the qubit's T1", "T")
    t2_us: MaybePositive = option("the qubit's T2*", "T")
    tphi_us: MaybePositive = option("dephasing time from white noise", "T")
    readout_error: Readout = Readout()
    checks: Switch = option(CHECKS_HELP, default=False)
    reset_us: MaybePositive = option("reset time that the rate of shots omits", "T")
    shots_per_second: MaybePositive = option("of shots with no pulse", "N")


class GateQubit(Section):
    """What may be stated of the qubit for a budget. None is unknown, and not zero."""

    t1_us: MaybePositive = option("the qubit's T1; default: the results'", "T")
    anharmonicity_mhz: Anharmonicity = option("a transmon's α/2π, for leakage", "A")
    gain_error: GainError | None = option("relative error of the drive, such as 0.01", "E")
    detuning_rad_per_us: Signed | None = option("the static Δ in H = Δ σ₃", "D")


class Rehearsal(Section):
    """What qcns simulate takes beside the config."""

    shots: Shots | None = option("for each row that has none; default: the config's", "N")
    seed: Annotated[int, AsWhole, Field(ge=0)] | None = option("default: the config's", "N")


class Resources(Section):
    """What an analysis may use of the machine. No result records it."""

    cores: Annotated[int, AsWhole, Field(ge=1)] | None = option(
        "use at most so many; default: all, or those that a cluster's scheduler gave", "N"
    )
