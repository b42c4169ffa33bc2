"""The options of export, planning and the budget, which no config holds.

Each is declared here once. The command takes its flags and their help from these declarations.
"""

from typing import Annotated, Any

from pydantic import Field, model_validator

from qcns.config.schema import GainError, Readout, Shots, Switch
from qcns.config.values import (
    Anharmonicity,
    AsWhole,
    MaybePositive,
    Number,
    Positive,
    Section,
    Signed,
    one_of,
    option,
)
from qcns.lab.formats import FORMATS
from qcns.lab.instruments import INSTRUMENTS

Length = Annotated[int, AsWhole, Field(ge=1, le=10**12)]
Rate = Annotated[Number, Field(ge=1e-3, le=1e13)]
Level = Annotated[Number, Field(ge=1e-30, le=1e30)]
CHOICES: dict[str, Any] = {"format": FORMATS, "instrument": INSTRUMENTS}
_CHECKS = "add the references and the checks of the drive line (recommended)"


class Export(Section):
    """The options of an export.

    A limit that is None is the instrument's, the format's, or the table's own.
    """

    format: Annotated[str, one_of(FORMATS)] = option("default: the instrument's", default="csv")
    instrument: Annotated[str, one_of(INSTRUMENTS)] | None = option("use its clock and memory")
    sample_rate_hz: Rate | None = option("resample to this rate", "R")
    granularity: Length | None = option("lengths are multiples of this", "N")
    max_samples: Length | None = option("refuse longer waveforms", "N")
    max_rabi_mhz: MaybePositive = option("Rabi rate at full output", "F")
    anharmonicity_mhz: Anharmonicity = option("add a transmon's quadrature", "A")
    bandwidth_mhz: MaybePositive = option("corner of a first-order low-pass in the line", "F")
    references: Switch = option("add both signs and the idle rows to the sheet", default=False)
    checks: Switch = option(_CHECKS, default=False)
    flip_quadrature: Switch = option("for a mixer with the other sign of Q", default=False)

    @model_validator(mode="before")
    @classmethod
    def _instrument_implies_format(cls, values: dict[str, Any]) -> dict[str, Any]:
        named = INSTRUMENTS.get(str(values.get("instrument")).lower())
        return {"format": named.format, **values} if named else values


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
    checks: Switch = option(_CHECKS, default=False)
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
