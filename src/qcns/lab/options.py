"""The options of `qcns export`. The command takes its flags and their help from here."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from qcns.config.options import CHECKS_HELP
from qcns.config.values import (
    Anharmonicity,
    AsWhole,
    MaybePositive,
    Number,
    Section,
    Switch,
    one_of,
    option,
)
from qcns.lab.formats import FORMATS
from qcns.lab.instruments import INSTRUMENTS, find_instrument

Length = Annotated[int, AsWhole, Field(ge=1, le=10**12)]
Rate = Annotated[Number, Field(ge=1e-3, le=1e13)]
CHOICES: dict[str, Any] = {"format": FORMATS, "instrument": INSTRUMENTS}


class Export(Section):
    """The options of `qcns export`, which writes drive waveforms as files for an instrument.

    A sample rate or a limit that is None is taken from the instrument, from the file format, or
    from the waveforms themselves.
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
    checks: Switch = option(CHECKS_HELP, default=False)
    flip_quadrature: Switch = option("for a mixer with the other sign of Q", default=False)

    @model_validator(mode="before")
    @classmethod
    def _instrument_implies_format(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Add the instrument's file format to the user's options, `values`, if they name none."""
        instrument = find_instrument(str(values.get("instrument")).lower())
        if instrument is None:
            return values
        return {"format": instrument.format, **values}
