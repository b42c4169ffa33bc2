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
    """Check a list of T2 values. Return them in rising order, then "measured" if it is listed."""
    if values is None:
        return list(check(values))  # which refuses None
    if not isinstance(values, list):
        values = [values]
    # A valid time stands in for "measured", so that a message gives the right place in the list.
    checked = check([1 if _is_measured(value) else value for value in values])
    times = {time for time, value in zip(checked, values, strict=True) if not _is_measured(value)}
    if any(_is_measured(value) for value in values):
        return [*sorted(times), "measured"]
    return sorted(times)


def _is_measured(value: Any) -> bool:
    """Whether a T2 is the word "measured", which keeps the stated level of the dephasing noise."""
    return str(value).lower() == "measured"


Times = Annotated[list[Positive], WrapValidator(_times), PlainSerializer(list)]


def _named_like_files(entries: dict[str, Any]) -> dict[str, Any]:
    """Refuse a mapping whose keys cannot serve as the names of files."""
    for name in entries:
        if not re.fullmatch(MEASUREMENT_NAME, name):
            raise ValueError(f"{name!r} names files, so use only letters, digits, - and _")
    return entries


class Grid(Section):
    """The config keys that give a family of waveforms its time grid and its frequencies.

    Each waveform has `samples` steps of `dt_ns`, and so lasts T. There are `frequencies` waveforms,
    modulated at 1/T, 2/T, … `nw` is the time-bandwidth product of their DPSS, and `max_rabi_mhz` is
    the limit on the Rabi rate.
    """

    samples: Samples = 10_000
    dt_ns: Positive = 10
    frequencies: Annotated[int, AsWhole, Field(ge=1, le=MOST_BINS)] = 200
    nw: Positive = 1
    max_rabi_mhz: Positive = 5


class Optimization(Grid):
    """The config section for the optimised waveforms.

    `orders` is the number of DPSS orders in the basis, and `epsilon` is the pruning tolerance.
    `batch_size` is the number of frequencies in one job. `starts` is the number of random starts at
    each frequency under `examples`.
    """

    samples: Samples = 20_000
    dt_ns: Positive = 5
    orders: Annotated[int, AsWhole, Field(ge=1, le=1000)] = 3
    epsilon: Positive = 0.1
    batch_size: Count = 100
    starts: Annotated[int, AsWhole, Field(ge=1, le=1000)] = 8


def _known_family(family: str, info: ValidationInfo) -> str:
    """Refuse a probe family that is neither built into qcns nor listed in `probes.files`."""
    if "files" not in info.data:
        return family  # `probes.files` has an error of its own, so its names are unknown
    known = [*FAMILIES, *info.data["files"]]
    if family not in known:
        raise ValueError(f"{shown(family)} is unknown; {suggestion(family, known)}")
    return family


Family = Annotated[str, AfterValidator(_known_family)]


class Probes(Grid):
    """The config section that chooses the `families` of probes to simulate, and their time grid.

    `files` has the path of each of the user's own families. `anharmonicity_mhz` gives the probes a
    transmon's quadrature, and `checks` adds the rows that measure the drive line.
    """

    files: dict[str, str] = {}
    families: Annotated[list[Family], Field(min_length=1), AsList] = ["dephasing_robust", "dpss"]
    anharmonicity_mhz: Anharmonicity = None
    checks: Switch = False

    @field_validator("files")
    @classmethod
    def _names_are_new(cls, files: dict[str, str]) -> dict[str, str]:
        """Refuse a name in `probes.files` that a built-in family has, or that no file may have."""
        taken = [name for name in files if name.lower() in FAMILIES]
        if taken:
            raise ValueError(f"{taken[0]!r} is one of qcns's own families. Choose another name")
        return _named_like_files(files)

    @field_validator("families")
    @classmethod
    def _in_one_order(cls, families: list[str]) -> list[str]:
        """The probe families in a fixed order: the built-in ones, and then the user's by name."""
        built_in = [family for family in FAMILIES if family in families]
        users_own = sorted(set(families) - set(FAMILIES))
        return built_in + users_own


class Qubit(Section):
    """The config section for the simulated qubit: its T1, its anharmonicity and its gain error."""

    t1_us: MaybePositive = None
    anharmonicity_mhz: Anharmonicity = None
    gain_error: GainError = 0


class DriveLine(Section):
    """The config section for the faults of a simulated drive line, and of the qubit that it drives.

    docs/drive-line.md has the formula of each fault.
    """

    compression: Annotated[Number, Field(gt=-0.3, lt=0.3)] = 0
    second_harmonic_dbc: Decibels = None
    offset_dbc: Decibels = None
    extra_decay: Annotated[Number, Field(gt=-1, le=100)] = 0
    reset_wait_us: MaybePositive = None
    t1_wander: Annotated[Number, Field(ge=0, le=1)] = 0
    slow_noise: Annotated[Number, Field(ge=0, le=0.3)] = 0
    passes: Count = 100


class Readout(Section):
    """The readout's two error rates: a survived state read as lost, and the reverse."""

    survived_as_lost: Probability = 0
    lost_as_survived: Probability = 0

    @model_validator(mode="after")
    def _has_contrast(self) -> Self:
        """Refuse two readout error rates that sum to 1 or more, which leaves no contrast."""
        if (self.survived_as_lost or 0) + (self.lost_as_survived or 0) >= 1:
            raise ValueError("the two rates must sum to less than 1")
        return self


class Combined(Section):
    """The config section that makes a scenario for each pair of a detuning and a T2."""

    detunings_rad_per_us: Detunings = [0.05, 0.19]
    t2_us: Times = [10, 100]


class Simulation(Section):
    """The config section for the Monte Carlo simulation: its scenarios, noise traces and shots.

    Each detuning and each T2 gives a scenario with `realizations` noise traces. If `shots` is None,
    the probabilities are exact.
    """

    realizations: Annotated[int, AsWhole, Field(ge=4, le=100_000_000)] = 1024
    detunings_rad_per_us: Detunings = [0.01, 0.03, 0.05, 0.07, 0.09, 0.11, 0.13, 0.15, 0.17, 0.19]
    t2_us: Times = [4, 6, 10, 20, 50, 100]
    combined: Combined = Combined()
    shots: Annotated[Shots | None, Nullable] = None
    readout_error: Readout = Readout()
    jobs_per_scenario: Count = 1


class Conventions(Section):
    """The config section that scales the σ_z term, to try other readings of the paper.

    `dephasing_scale` multiplies the whole term, and `detuning_scale` only the static detuning Δ.
    """

    dephasing_scale: Positive = 1
    detuning_scale: Positive = 1


class Examples(Section):
    """The config section that chooses the frequencies of the example waveforms in the figures."""

    waveform_mhz: Positive = 0.1
    expansion_mhz: Positive = 1


class Figures(Section):
    """The config section that sets the resolution of the PNG figures."""

    dpi: Annotated[int, AsWhole, Field(ge=20, le=2400)] = 200


class StatedReadout(Readout):
    """The readout error that a user states for measured counts.

    If one of the two rates is None, it is unknown. If both are None, the readout is perfect.
    """

    survived_as_lost: Annotated[Probability | None, Nullable] = option(
        "the chance of reading a survived state as lost", "P"
    )  # type: ignore[assignment]
    lost_as_survived: Annotated[Probability | None, Nullable] = option(
        "the chance of reading a lost state as survived", "P"
    )  # type: ignore[assignment]


class Analysis(Section):
    """The options for analysing measured counts: the qubit's properties, the bins and the rows.

    A `readout_error` of None means that it is unknown, and not that it is zero.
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
            raise ValueError("must be a path, a mapping such as {file: t1.csv}, or a list of them")
    return counts


def _fit_start(value: Any) -> Any:
    """A measurement's key `fit` as a list of starting components, or as None for no fit.

    `true` asks for a fit with no stated start, and becomes an empty list.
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
    """The name of a gate's target in its one spelling, such as "x-90" for "X −90.0°"."""
    name = re.sub(r"[\s_°]", "", str(value)).lower().replace("−", "-")
    if name in ("identity", "drive"):
        return name
    rotation = re.fullmatch(r"([xyz])([-+]?\d{1,6}(?:\.\d*)?)", name)
    if not rotation:
        raise ValueError(
            f"{shown(value)} is no target. Write an axis and an angle in degrees, such as x180 or "
            "y-90, or else identity or drive"
        )
    axis, degrees = rotation.groups()
    return f"{axis}{float(degrees):.12g}"


class GateAim(Section):
    """The options that say which ideal gate a pulse is compared with in a budget.

    If `target` is None, qcns chooses the target from the pulse.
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
    """One entry of the config's `measurements`: a lab's counts, and how to analyse them.

    `fit` lists the noise components from which a fit starts. It is empty for a fit with no stated
    start, and None for no fit. The anharmonicity and the target are for the budget of the `gates`.
    """

    waveforms: str | None = None
    sequence: Annotated[str, one_of(SEQUENCES)] | None = None
    counts: Annotated[Any, BeforeValidator(_files_with_words)]
    fit: Annotated[list[ShapeComponent] | None, BeforeValidator(_fit_start)] = None
    gates: Annotated[list[str], AsList] = []
    anharmonicity_mhz: Anharmonicity = None

    @model_validator(mode="after")
    def _has_one_kind_of_probe(self) -> Self:
        """Refuse a measurement that has both `waveforms` and a `sequence`."""
        if self.waveforms and self.sequence:
            raise ValueError("needs either waveforms, or a sequence for decay curves, and not both")
        return self


class Config(Section):
    """The whole config, with every section and its defaults. docs/config.md describes each key."""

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
    sweeps: dict[Any, Any] = {}  # checked by `load_sweeps`, which needs all the other keys first
