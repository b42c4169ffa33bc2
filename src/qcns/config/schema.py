"""The config's keys, with their defaults and limits. The defaults are the paper's parameters."""

import re
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)

from qcns.config.noise import Component, ShapeComponent
from qcns.config.values import (
    Anharmonicity,
    AsList,
    AsSet,
    AsWhole,
    MaybePositive,
    Nullable,
    Number,
    Positive,
    Probability,
    Section,
    Signed,
    one_of,
    option,
    shown,
)
from qcns.errors import suggestion
from qcns.filters.sequences import SEQUENCES
from qcns.limits import MOST_BINS, MOST_SAMPLES

MEASUREMENT_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}"

NOISES = ("amplitude_noise", "dephasing_noise")
FAMILIES = ("dephasing_robust", "dpss", "calibrated", "optimized", "flat_top", "spin_lock")
Samples = Annotated[int, AsWhole, Field(ge=16, le=MOST_SAMPLES)]
Count = Annotated[int, AsWhole, Field(ge=1, le=100_000)]
Detunings = Annotated[list[Signed], AsList, AsSet]
Noise = Annotated[list[Component], AsList]
Shots = Annotated[int, AsWhole, Field(ge=1, le=10**12)]
Decibels = Annotated[Annotated[Number, Field(ge=-400, le=-10)] | None, Nullable]
GainError = Annotated[Number, Field(gt=-1, lt=1)]
Switch = Annotated[bool, BeforeValidator(lambda value: str(value).lower())]


def _times(values: Any, check: ValidatorFunctionWrapHandler) -> list[Any]:
    """The values of T2 in rising order, and then the word `measured` if it was given."""
    if values is None:
        return list(check(values))  # which refuses it
    values = values if isinstance(values, list) else [values]
    is_word = [str(value).lower() == "measured" for value in values]
    # A valid time stands in for each word, so that a message gives the right place in the list.
    checked = check([1 if word else value for value, word in zip(values, is_word, strict=True)])
    times = sorted({time for time, word in zip(checked, is_word, strict=True) if not word})
    return [*times, "measured"] if any(is_word) else times


Times = Annotated[list[Positive], WrapValidator(_times), PlainSerializer(list)]


def _named_like_files(entries: dict[str, Any]) -> dict[str, Any]:
    for name in entries:
        if not re.fullmatch(MEASUREMENT_NAME, name):
            raise ValueError(f"{name!r} names files, so use only letters, digits, - and _")
    return entries


class Grid(Section):
    """Waveforms of `samples` steps, at the frequencies 1/T, 2/T, …"""

    samples: Samples = 10_000
    dt_ns: Positive = 10
    frequencies: Annotated[int, AsWhole, Field(ge=1, le=MOST_BINS)] = 200
    nw: Positive = 1
    max_rabi_mhz: Positive = 5

    @property
    def nyquist_mhz(self) -> float:
        return 500 / self.dt_ns


class Optimization(Grid):
    samples: Samples = 20_000
    dt_ns: Positive = 5
    orders: Annotated[int, AsWhole, Field(ge=1, le=1000)] = 3
    epsilon: Positive = 0.1
    batch_size: Count = 100
    starts: Annotated[int, AsWhole, Field(ge=1, le=1000)] = 8


def _known_family(family: str, info: ValidationInfo) -> str:
    if family not in (known := [*FAMILIES, *info.data.get("files", [family])]):
        raise ValueError(f"{shown(family)} is unknown; {suggestion(family, known)}")
    return family


class Probes(Grid):
    files: dict[str, str] = {}
    families: Annotated[
        list[Annotated[str, AfterValidator(_known_family)]], Field(min_length=1), AsList
    ] = ["dephasing_robust", "dpss"]
    anharmonicity_mhz: Anharmonicity = None
    checks: Switch = False

    @field_validator("files")
    @classmethod
    def _names_are_new(cls, files: dict[str, str]) -> dict[str, str]:
        if taken := [name for name in files if name.lower() in FAMILIES]:
            raise ValueError(f"{taken[0]!r} is one of qcns's own families. Choose another name")
        return _named_like_files(files)

    @field_validator("families")
    @classmethod
    def _in_one_order(cls, families: list[str]) -> list[str]:
        own = sorted(set(families) - set(FAMILIES))
        return [family for family in FAMILIES if family in families] + own


class Qubit(Section):
    t1_us: MaybePositive = None
    anharmonicity_mhz: Anharmonicity = None
    gain_error: GainError = 0


class DriveLine(Section):
    """The faults of a simulated drive line, and of the qubit under it."""

    compression: Annotated[Number, Field(gt=-0.3, lt=0.3)] = 0
    second_harmonic_dbc: Decibels = None
    offset_dbc: Decibels = None
    extra_decay: Annotated[Number, Field(gt=-1, le=100)] = 0
    reset_wait_us: MaybePositive = None
    t1_wander: Annotated[Number, Field(ge=0, le=1)] = 0
    slow_noise: Annotated[Number, Field(ge=0, le=0.3)] = 0
    passes: Count = 100


class Readout(Section):
    survived_as_lost: Probability = 0
    lost_as_survived: Probability = 0

    @model_validator(mode="after")
    def _has_contrast(self) -> Self:
        if (self.survived_as_lost or 0) + (self.lost_as_survived or 0) >= 1:
            raise ValueError("the two rates must sum to less than 1")
        return self


class Combined(Section):
    detunings_rad_per_us: Detunings = [0.05, 0.19]
    t2_us: Times = [10, 100]


class Simulation(Section):
    realizations: Annotated[int, AsWhole, Field(ge=4, le=100_000_000)] = 1024
    detunings_rad_per_us: Detunings = [0.01, 0.03, 0.05, 0.07, 0.09, 0.11, 0.13, 0.15, 0.17, 0.19]
    t2_us: Times = [4, 6, 10, 20, 50, 100]
    combined: Combined = Combined()
    shots: Annotated[Shots | None, Nullable] = None
    readout_error: Readout = Readout()
    jobs_per_scenario: Count = 1


class Conventions(Section):
    dephasing_scale: Positive = 1
    detuning_scale: Positive = 1


class Examples(Section):
    waveform_mhz: Positive = 0.1
    expansion_mhz: Positive = 1


class Figures(Section):
    dpi: Annotated[int, AsWhole, Field(ge=20, le=2400)] = 200


class StatedReadout(Readout):
    """A rate that is None is unknown. With neither stated, the readout is perfect."""

    survived_as_lost: Annotated[Probability | None, Nullable] = option(
        "chance of reading a survivor as lost", "P"
    )  # type: ignore[assignment]
    lost_as_survived: Annotated[Probability | None, Nullable] = option(
        "chance of the opposite error", "P"
    )  # type: ignore[assignment]


class Analysis(Section):
    """What a user may say about counts. A readout error of None is unknown, and not zero."""

    readout_error: Annotated[StatedReadout | None, Nullable] = None
    t1_us: MaybePositive = option("the qubit's T1", "T")
    t1_stderr_us: Annotated[Annotated[Number, Field(ge=0, le=1e9)] | None, Nullable] = option(
        "the error of that T1; default: a tenth of it", "T"
    )
    t1_wander: Annotated[Annotated[Number, Field(ge=0, le=1)] | None, Nullable] = option(
        "share by which T1 may differ between decay curves; default: 0.1", "SHARE"
    )
    bin_width_hz: MaybePositive = option("default: 1/T, or the plan's", "W")
    max_frequency_hz: MaybePositive = option("default: the top probe's", "F")
    select: dict[str, Annotated[str, BeforeValidator(str)]] = {}
    by: Annotated[list[str], AsList] = option(
        "analyse each value of these columns apart", "COLUMN", []
    )
    pulse_ns: MaybePositive = option("length of a sequence's π pulse; default: ideal", "T")


def _files_with_words(counts: Any) -> Any:
    for entry in counts if isinstance(counts, list) and counts else [counts]:
        if not isinstance(entry.get("file") if isinstance(entry, dict) else entry, str):
            raise ValueError("must be a path, a mapping such as {file: t1.csv}, or a list of them")
    return counts


def _no_start_is_empty(value: Any) -> Any:
    words: dict[str, Any] = {"true": [], "false": None, "none": None, "null": None}
    return words.get(str(value).lower(), [value] if isinstance(value, dict) else value)


def _target_name(value: Any) -> str:
    """The name of a gate's target in its one spelling, such as "x-90" for "X −90.0°"."""
    name = re.sub(r"[\s_°]", "", str(value)).lower().replace("−", "-")
    if name in ("identity", "drive"):
        return name
    found = re.fullmatch(r"([xyz])([-+]?\d{1,6}(?:\.\d*)?)", name)
    if not found:
        raise ValueError(
            f"{shown(value)} is no target. Write an axis and an angle in degrees, such as x180 or "
            "y-90, or else identity or drive"
        )
    return f"{found[1]}{float(found[2]):.12g}"


class GateAim(Section):
    """What a gate is compared with. A target of None is chosen from the gate."""

    target: Annotated[Annotated[str, BeforeValidator(_target_name)] | None, Nullable] = option(
        "such as x180, y-90, identity or drive; default: the drive, or with an anharmonicity the "
        "nearest multiple of 90° about x or y",
        "NAME",
    )
    virtual_z: Switch = option("a fixed z rotation before and after the gate is free", "", False)


class Measurement(Analysis, GateAim):
    """One entry of `measurements`: a lab's counts, and how to analyse them.

    `fit` is the start of a fit: empty for none, and None for no fit. The anharmonicity and the
    target are for the budget of the `gates`.
    """

    waveforms: str | None = None
    sequence: Annotated[str, one_of(SEQUENCES)] | None = None
    counts: Annotated[Any, BeforeValidator(_files_with_words)]
    fit: Annotated[list[ShapeComponent] | None, BeforeValidator(_no_start_is_empty)] = None
    gates: Annotated[list[str], AsList] = []
    anharmonicity_mhz: Anharmonicity = None

    @model_validator(mode="after")
    def _has_one_kind_of_probe(self) -> Self:
        if self.waveforms and self.sequence:
            raise ValueError("needs either waveforms, or a sequence for decay curves, and not both")
        return self


class Config(Section):
    seed: Annotated[int, AsWhole, Field(ge=0, le=2**63 - 1)] = 1
    reproduce_paper: Switch = True
    optimization: Optimization = Optimization()
    probes: Probes = Probes()
    qubit: Qubit = Qubit()
    drive_line: DriveLine = DriveLine()
    amplitude_noise: Noise = [{"model": "flat", "level_per_hz": 1.04e-11, "cutoff_mhz": 2}]
    dephasing_noise: Annotated[list[ShapeComponent], AsList] = [
        {"model": "one_over_f", "low_cutoff_mhz": 0.01, "cutoff_mhz": 2}
    ]
    simulation: Simulation = Simulation()
    conventions: Conventions = Conventions()
    examples: Examples = Examples()
    figures: Figures = Figures()
    measurements: Annotated[dict[str, Measurement], AfterValidator(_named_like_files)] = {}
    sweeps: dict[Any, Any] = {}  # which `load_sweeps` checks, as it needs the rest
