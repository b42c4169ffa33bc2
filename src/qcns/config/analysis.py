"""The options for analysing a lab's counts, and the config's `measurements` that hold them."""

import re
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from qcns.config.noise import ShapeComponent
from qcns.config.readout import StatedReadout
from qcns.config.values import (
    Anharmonicity,
    AsList,
    MaybePositive,
    Nullable,
    Number,
    Section,
    Switch,
    one_of,
    option,
    shown,
)
from qcns.filters.sequences import SEQUENCES


class Analysis(Section):
    """The options for analysing measured counts.

    They give the qubit's properties and the spectrum's frequency bins, and select or group the rows
    of the table of counts. A `readout_error` of None means that it is unknown, and not that it is
    zero.
    """

    readout_error: Annotated[StatedReadout | None, Nullable] = None
    t1_us: MaybePositive = option("the qubit's T1", "T")
    t1_stderr_us: Annotated[Annotated[Number, Field(ge=0, le=1e9)] | None, Nullable] = option(
        "the standard error of the stated T1; default: a tenth of T1", "T"
    )
    t1_wander: Annotated[Annotated[Number, Field(ge=0, le=1)] | None, Nullable] = option(
        "share by which T1 may differ between decay curves; default: 0.1", "SHARE"
    )
    bin_width_hz: MaybePositive = option(
        "the width of the spectrum's bins; default: 1/T for probes of length T, or the plan's", "W"
    )
    max_frequency_hz: MaybePositive = option(
        "the centre of the spectrum's highest bin; default: the highest probe's frequency", "F"
    )
    select: dict[str, Annotated[str, BeforeValidator(str)]] = {}
    by: Annotated[list[str], AsList] = option(
        "make a separate analysis for each value of these columns", "COLUMN", []
    )
    pulse_ns: MaybePositive = option("length of a sequence's π pulse; default: ideal", "T")


def _files_with_words(counts: Any) -> Any:
    """Refuse `counts` unless they are a path, a mapping with a `file`, or a list of either."""
    is_filled_list = isinstance(counts, list) and len(counts) > 0
    entries = counts if is_filled_list else [counts]
    for entry in entries:
        path = entry.get("file") if isinstance(entry, dict) else entry
        if not isinstance(path, str):
            raise ValueError(
                "must name the file of measured counts. Give a path, a mapping such as "
                "{file: t1.csv}, or a list of them"
            )
    return counts


def _fit_start(value: Any) -> Any:
    """Convert a measurement's key `fit` to the list of noise components that a fit starts from.

    `true` asks for a fit with no stated start, and becomes an empty list. `false` or null asks for
    no fit, and becomes None.
    """
    word = str(value).lower()
    if word == "true":
        return []
    if word in ("false", "none", "null"):
        return None
    if isinstance(value, dict):
        return [value]
    return value


def _target_name(value: Any) -> str:
    """The standard spelling of the name of an ideal gate, such as "x-90" for "X −90.0°".

    A `value` that names no gate raises a ValueError.
    """
    name = re.sub(r"[\s_°]", "", str(value)).lower().replace("−", "-")
    if name in ("identity", "drive"):
        return name
    rotation = re.fullmatch(r"([xyz])([-+]?\d{1,6}(?:\.\d*)?)", name)
    if not rotation:
        raise ValueError(
            f"{shown(value)} is not the name of an ideal gate. Write an axis and an angle in "
            "degrees, such as x180 or y-90. Or write 'identity' for no rotation, or 'drive' for "
            "whatever your pulse would do to a perfect qubit"
        )
    axis, degrees = rotation.groups()
    return f"{axis}{float(degrees):.12g}"


class GateAim(Section):
    """The options that say which ideal gate a pulse is compared with, to find the gate's error.

    If `target` is None, qcns chooses the ideal gate from the pulse.
    """

    target: Annotated[Annotated[str, BeforeValidator(_target_name)] | None, Nullable] = option(
        "the ideal gate, such as x180, y-90, identity or drive; default: the same drive on a "
        "perfect qubit, or with an anharmonicity the nearest multiple of 90° about x or y",
        "NAME",
    )
    virtual_z: Switch = option(
        "do not count a fixed z rotation before and after the gate as an error", default=False
    )


class Measurement(Analysis, GateAim):
    """One entry of the config's `measurements`: a lab's file of counts, and how to analyse it.

    `fit` lists the terms of the noise spectrum from which a fit starts. It is empty for a fit with
    no stated start, and None for no fit. `gates` lists files of gate pulses whose errors are
    predicted from the measured noise, using `anharmonicity_mhz` and the ideal gate `target`.
    """

    waveforms: str | None = None
    sequence: Annotated[str, one_of(SEQUENCES)] | None = None
    counts: Annotated[Any, BeforeValidator(_files_with_words)]
    fit: Annotated[list[ShapeComponent] | None, BeforeValidator(_fit_start)] = None
    gates: Annotated[list[str], AsList] = []
    anharmonicity_mhz: Anharmonicity = None

    @model_validator(mode="after")
    def _has_one_kind_of_probe(self) -> Self:
        """Refuse a config entry for measured counts that has both `waveforms` and `sequence`.

        Counts come either from shaped drive waveforms or from a pulse sequence such as an echo.
        """
        if self.waveforms and self.sequence:
            raise ValueError(
                "has both the keys 'waveforms' and 'sequence'. Keep 'waveforms' for counts from "
                "probe waveforms, or 'sequence' for decay curves, and remove the other"
            )
        return self
