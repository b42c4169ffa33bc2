"""The config's keys, with their defaults and limits. The defaults are the paper's parameters."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)

from qcns.config.noise import Component, Flat, OneOverF, ShapeComponent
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
)
from qcns.limits import MOST_BINS, MOST_SAMPLES

MEASUREMENT_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}"

Family = Literal["dephasing_robust", "dpss", "calibrated", "optimized", "flat_top", "spin_lock"]
FAMILIES = get_args(Family)
Samples = Annotated[int, AsWhole, Field(ge=16, le=MOST_SAMPLES)]
Count = Annotated[int, AsWhole, Field(ge=1, le=100_000)]
Detunings = Annotated[list[Signed], AsList, AsSet]
Noise = Annotated[list[Component], AsList]
Shots = Annotated[int, AsWhole, Field(ge=1, le=10**12)]
Decibels = Annotated[Annotated[Number, Field(ge=-400, le=-10)] | None, Nullable]
Switch = Annotated[bool, BeforeValidator(lambda value: str(value).lower())]


def _times(values: Any, check: ValidatorFunctionWrapHandler) -> list[Any]:
    """Rising, and then the word `measured` for the dephasing noise at its own level."""
    values = values if values is None or isinstance(values, list) else [values]
    words = [value for value in values or [] if str(value).lower() == "measured"]
    numbers = check(values and [value for value in values if value not in words])
    return [*sorted(set(numbers)), *["measured"] * bool(words)]


Times = Annotated[list[Positive], WrapValidator(_times), PlainSerializer(list)]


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


class Probes(Grid):
    families: Annotated[list[Family], Field(min_length=1), AsList] = ["dephasing_robust", "dpss"]
    anharmonicity_mhz: Anharmonicity = None
    checks: Switch = False

    @field_validator("families")
    @classmethod
    def _in_one_order(cls, families: list[str]) -> list[str]:
        return [family for family in FAMILIES if family in families]


class Qubit(Section):
    t1_us: MaybePositive = None
    anharmonicity_mhz: Anharmonicity = None
    gain_error: Annotated[Number, Field(gt=-1, lt=1)] = 0


class DriveLine(Section):
    """The faults of a simulated drive line, and of the qubit under it."""

    compression: Annotated[Number, Field(gt=-0.3, lt=0.3)] = 0
    second_harmonic_dbc: Decibels = None
    offset_dbc: Decibels = None
    extra_decay: Annotated[Number, Field(gt=-1, le=100)] = 0
    reset_wait_us: MaybePositive = None
    t1_wander: Annotated[Number, Field(ge=0, le=1)] = 0
    passes: Count = 100


class Readout(Section):
    survived_as_lost: Probability = 0
    lost_as_survived: Probability = 0

    @model_validator(mode="after")
    def _has_contrast(self) -> Self:
        if self.survived_as_lost + self.lost_as_survived >= 1:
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


class Examples(Section):
    waveform_mhz: Positive = 0.1
    expansion_mhz: Positive = 1


class Figures(Section):
    dpi: Annotated[int, AsWhole, Field(ge=20, le=2400)] = 200


class Analysis(Section):
    """What a user may say about counts. A readout error of None is unknown, and not zero."""

    readout_error: Annotated[Readout | None, Nullable] = None
    t1_us: MaybePositive = None
    bin_width_hz: MaybePositive = None
    max_frequency_hz: MaybePositive = None
    select: dict[str, Annotated[str, BeforeValidator(str)]] = {}
    pulse_ns: MaybePositive = None


def _no_start_is_empty(value: Any) -> Any:
    words: dict[str, Any] = {"true": [], "false": None, "none": None, "null": None}
    return words.get(str(value).lower(), [value] if isinstance(value, dict) else value)


class Measurement(Analysis):
    """`fit` is the start of a fit: empty for none, and None for no fit."""

    waveforms: str | None = None
    sequence: Literal["cpmg"] | None = None
    counts: str
    fit: Annotated[list[Component] | None, BeforeValidator(_no_start_is_empty)] = None

    @model_validator(mode="after")
    def _has_one_kind_of_probe(self) -> Self:
        if (self.waveforms is None) == (self.sequence is None):
            raise ValueError("needs either waveforms, or sequence: cpmg for decay curves")
        return self


class Config(Section):
    seed: Annotated[int, AsWhole, Field(ge=0, le=2**63 - 1)] = 1
    reproduce_paper: Switch = True
    optimization: Optimization = Optimization()
    probes: Probes = Probes()
    qubit: Qubit = Qubit()
    drive_line: DriveLine = DriveLine()
    amplitude_noise: Noise = [Flat(model="flat", level_per_hz=1.04e-11, cutoff_mhz=2)]
    dephasing_noise: Annotated[list[ShapeComponent], AsList] = [
        OneOverF(model="one_over_f", level_per_hz=1, low_cutoff_mhz=0.01, cutoff_mhz=2)
    ]
    simulation: Simulation = Simulation()
    examples: Examples = Examples()
    figures: Figures = Figures()
    measurements: dict[str, Measurement] = {}

    @field_validator("measurements")
    @classmethod
    def _names_fit_files(cls, measurements: dict[str, Measurement]) -> dict[str, Measurement]:
        for name in measurements:
            if not re.fullmatch(MEASUREMENT_NAME, name):
                raise ValueError(f"{name!r} names files, so use only letters, digits, - and _")
        return measurements
