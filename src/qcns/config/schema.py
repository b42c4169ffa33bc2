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
    """Validate a config's list of T2 `values` with pydantic's `check`, and return them sorted.

    Repeats are dropped. The list may also hold the word "measured", which is put last. It asks for
    the dephasing noise at its stated level, without scaling it to give a T2.
    """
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
    """Whether an entry of a list of T2 values is the text "measured" in place of a number.

    That entry simulates the dephasing noise at the level that the config states, without scaling it
    to give a T2.
    """
    return str(value).lower() == "measured"


Times = Annotated[list[Positive], WrapValidator(_times), PlainSerializer(list)]


def _named_like_files(entries: dict[str, Any]) -> dict[str, Any]:
    """Refuse a mapping whose keys cannot serve as the names of files."""
    for name in entries:
        if not re.fullmatch(MEASUREMENT_NAME, name):
            raise ValueError(
                f"{name!r} names files that qcns writes, so use only letters, digits, - and _ in "
                "this name. Rename it in the config, starting with a letter or a digit, and with "
                "at most 100 characters"
            )
    return entries


class Grid(Section):
    """The config keys that give a set of drive waveforms their sampling and their frequencies.

    Each waveform has `samples` steps of `dt_ns`, and so lasts T. There are `frequencies` waveforms,
    modulated at 1/T, 2/T, … `nw` is the time-bandwidth product of the Slepian (DPSS) window, for
    those that use one. `max_rabi_mhz` is the highest Rabi rate allowed.
    """

    samples: Samples = 10_000
    dt_ns: Positive = 10
    frequencies: Annotated[int, AsWhole, Field(ge=1, le=MOST_BINS)] = 200
    nw: Positive = 1
    max_rabi_mhz: Positive = 5


class Optimization(Grid):
    """The config section for the drive waveforms that are found by numerical optimisation.

    `orders` is the number of Slepian (DPSS) sequences from which each is built. A cap on the Rabi
    rate gives linear constraints, and `epsilon` is the tolerance for dropping nearly redundant
    ones. `batch_size` is the number of frequencies in one job. `starts` is the number of random
    starting points that are tried at each of the two frequencies in the section `examples`.
    """

    samples: Samples = 20_000
    dt_ns: Positive = 5
    orders: Annotated[int, AsWhole, Field(ge=1, le=1000)] = 3
    epsilon: Positive = 0.1
    batch_size: Count = 100
    starts: Annotated[int, AsWhole, Field(ge=1, le=1000)] = 8


def _known_family(family: str, info: ValidationInfo) -> str:
    """Return `family`, the name of a set of drive waveforms, or raise if the name is unknown.

    It must be built into qcns, as "dpss" is, or be a name under the config key `probes.files`.
    `info` is pydantic's record of the keys that it has validated so far.
    """
    if "files" not in info.data:
        return family  # `probes.files` has an error of its own, so its names are unknown
    known = [*FAMILIES, *info.data["files"]]
    if family not in known:
        raise ValueError(
            f"{shown(family)} is unknown; {suggestion(family, known)} probes.families names the "
            "sets of drive waveforms to simulate. To use your own, give its name and its file "
            "under probes.files"
        )
    return family


Family = Annotated[str, AfterValidator(_known_family)]


class Probes(Grid):
    """The config section that chooses the kinds of probe waveform to simulate, and their times.

    `families` lists the kinds, and `files` has the path of each of the user's own. With
    `anharmonicity_mhz`, the probes get a drive about y that undoes the Stark shift from a
    transmon's third level. `checks` adds the measurements that find faults of the drive's hardware.
    """

    files: dict[str, str] = {}
    families: Annotated[list[Family], Field(min_length=1), AsList] = ["dephasing_robust", "dpss"]
    anharmonicity_mhz: Anharmonicity = None
    checks: Switch = False

    @field_validator("files")
    @classmethod
    def _names_are_new(cls, files: dict[str, str]) -> dict[str, str]:
        """Check the names that a user gives to their own waveform files, under `probes.files`.

        Raise a ValueError for the name of a built-in set of waveforms, such as "dpss", or for a
        name that is not safe as a file name. Otherwise return `files`.
        """
        taken = [name for name in files if name.lower() in FAMILIES]
        if taken:
            raise ValueError(
                f"{taken[0]!r} is the name of a family of probes that is built into qcns. Choose "
                "another name for your own probes"
            )
        return _named_like_files(files)

    @field_validator("families")
    @classmethod
    def _in_one_order(cls, families: list[str]) -> list[str]:
        """Sort the names of the waveform sets to simulate: built-in ones first, then the user's.

        The order in which the config lists the `families` then changes no result.
        """
        built_in = [family for family in FAMILIES if family in families]
        users_own = sorted(set(families) - set(FAMILIES))
        return built_in + users_own


class Qubit(Section):
    """The config section for the simulated qubit: its T1, its anharmonicity and its gain error.

    The gain error is the constant relative error of the Rabi rate.
    """

    t1_us: MaybePositive = None
    anharmonicity_mhz: Anharmonicity = None
    gain_error: GainError = 0


class DriveLine(Section):
    """The config section for simulated faults of the drive's hardware, and of the driven qubit.

    Examples are an amplifier's compression, a second harmonic, a constant offset and a T1 that
    drifts. docs/drive-line.md has the formula of each.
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
    """The readout's two error rates, as probabilities.

    `survived_as_lost` is the chance that a qubit in its prepared state is read as the opposite
    state. `lost_as_survived` is the chance of the reverse mistake.
    """

    survived_as_lost: Probability = 0
    lost_as_survived: Probability = 0

    @model_validator(mode="after")
    def _has_contrast(self) -> Self:
        """Refuse two readout error rates that sum to 1 or more, which leaves no contrast."""
        if (self.survived_as_lost or 0) + (self.lost_as_survived or 0) >= 1:
            raise ValueError(
                "the two rates must sum to less than 1. They are the readout's error "
                "probabilities, survived_as_lost and lost_as_survived. Check that each is an "
                "error, such as 0.02, and not a fidelity"
            )
        return self


class Combined(Section):
    """The config section that asks for a simulation of each pair of a detuning and a T2."""

    detunings_rad_per_us: Detunings = [0.05, 0.19]
    t2_us: Times = [10, 100]


class Simulation(Section):
    """The config section for the Monte Carlo simulation: its cases, noise traces and shots.

    Each detuning and each T2 is one case, or scenario, which is averaged over `realizations` random
    noise traces. If `shots` is None, the probabilities have no shot noise.
    """

    realizations: Annotated[int, AsWhole, Field(ge=4, le=100_000_000)] = 1024
    detunings_rad_per_us: Detunings = [0.01, 0.03, 0.05, 0.07, 0.09, 0.11, 0.13, 0.15, 0.17, 0.19]
    t2_us: Times = [4, 6, 10, 20, 50, 100]
    combined: Combined = Combined()
    shots: Annotated[Shots | None, Nullable] = None
    readout_error: Readout = Readout()
    jobs_per_scenario: Count = 1


class Conventions(Section):
    """The config section that multiplies the σ_z term of the Hamiltonian by constant factors.

    The factors let a user try other conventions that the paper may have used. `dephasing_scale`
    multiplies the whole term, and `detuning_scale` only the static detuning Δ.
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
        "the chance that the prepared state is read as the opposite one", "P"
    )  # type: ignore[assignment]
    lost_as_survived: Annotated[Probability | None, Nullable] = option(
        "the chance that the opposite state is read as the prepared one", "P"
    )  # type: ignore[assignment]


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
