"""The options that are not config keys, such as those of `qcns plan` and `qcns simulate`.

Each is declared here once. The command takes its flags and their help from these declarations.
"""

from typing import Annotated

from pydantic import Field

from qcns.config.readout import Readout
from qcns.config.schema import GainError, Shots
from qcns.config.values import (
    Anharmonicity,
    AsWhole,
    MaybePositive,
    Number,
    Positive,
    Section,
    Signed,
    Switch,
    option,
)

Level = Annotated[Number, Field(ge=1e-30, le=1e30)]
CHECKS_HELP = "add the references and the checks of the drive line (recommended)"


class Goal(Section):
    """The options of `qcns plan`, which designs an experiment to measure a noise spectrum.

    They give the frequency range and resolution, the expected noise level, the total number of
    shots, and the properties of the qubit and its drive.
    """

    max_frequency_hz: Positive = option("the centre of the spectrum's highest bin", "F", ...)
    bin_width_hz: Positive = option("the width of each bin of the spectrum", "W", ...)
    max_rabi_mhz: Positive = option("the highest Rabi rate that a probe may use", "R", ...)
    level_per_hz: Level = option("a guess of the amplitude noise's two-sided level", "S", ...)
    shots: Shots = option("the total number of shots, for all rows of the sheet", "TOTAL", ...)
    t1_us: MaybePositive = option("the qubit's T1", "T")
    t2_us: MaybePositive = option("the qubit's T2*", "T")
    tphi_us: MaybePositive = option("the qubit's dephasing time from white noise", "T")
    readout_error: Readout = Readout()
    checks: Switch = option(CHECKS_HELP, default=False)
    reset_us: MaybePositive = option(
        "each shot's wait for the qubit's reset, if --shots-per-second leaves it out", "T"
    )
    shots_per_second: MaybePositive = option(
        "the rate of shots with no pulse in them, to estimate the run's duration", "N"
    )


class GateQubit(Section):
    """The qubit's properties that a user may give for predicting a gate's error by cause.

    A value of None means that the user has not given that property.
    """

    t1_us: MaybePositive = option("the qubit's T1; default: the T1 in the results", "T")
    anharmonicity_mhz: Anharmonicity = option("a transmon's anharmonicity α/2π, for leakage", "A")
    gain_error: GainError | None = option(
        "the relative error of the drive's amplitude, such as 0.01", "E"
    )
    detuning_rad_per_us: Signed | None = option("the static detuning Δ in H = Δ σ₃", "D")


class Rehearsal(Section):
    """The options of `qcns simulate` that override the config's number of shots and random seed.

    That command simulates the counts of an experiment before it is run in the lab.
    """

    shots: Shots | None = option(
        "the shots of each row of the sheet that states none; default: the config's", "N"
    )
    seed: Annotated[int, AsWhole, Field(ge=0)] | None = option(
        "the seed of the random numbers; default: the config's", "N"
    )


class Resources(Section):
    """The option that limits how many processor cores an analysis uses.

    Unlike the other options, it is not saved with the results.
    """

    cores: Annotated[int, AsWhole, Field(ge=1)] | None = option(
        "the most cores to use; default: all, or those that a cluster's scheduler gave", "N"
    )
