"""The arguments of export and planning, which no config holds."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from qcns.config.schema import Readout, Shots, Switch
from qcns.config.values import Anharmonicity, AsWhole, MaybePositive, Number, Positive, Section

Length = Annotated[int, AsWhole, Field(ge=1, le=10**12)]


class Export(Section):
    """A limit that is None is the instrument's, the format's, or the table's own."""

    format: Literal["csv", "awg", "open-controls", "openqasm", "qua"]
    instrument: Literal["hdawg", "shfsg", "opx", "opx1000"] | None = None
    sample_rate_hz: Annotated[Number, Field(ge=1e-3, le=1e13)] | None = None
    granularity: Length | None = None
    max_samples: Length | None = None
    max_rabi_mhz: MaybePositive = None
    anharmonicity_mhz: Anharmonicity = None
    references: Switch = False
    checks: Switch = False
    flip_quadrature: Switch = False

    @model_validator(mode="before")
    @classmethod
    def _instrument_implies_format(cls, values: dict[str, Any]) -> dict[str, Any]:
        implied = {"hdawg": "awg", "shfsg": "awg", "opx": "qua", "opx1000": "qua"}
        return {"format": implied.get(str(values.get("instrument")), "csv"), **values}


class Goal(Section):
    """What an experiment is planned for."""

    max_frequency_hz: Positive
    bin_width_hz: Positive
    max_rabi_mhz: Positive
    level_per_hz: Annotated[Number, Field(ge=1e-30, le=1e30)]
    shots: Shots
    t1_us: MaybePositive = None
    t2_us: MaybePositive = None
    tphi_us: MaybePositive = None
    readout_error: Readout = Readout()
    checks: Switch = False
    reset_us: MaybePositive = None
    shots_per_second: MaybePositive = None
