"""The config's keys, with their defaults and limits. The defaults are the paper's parameters."""

import re
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
)

from qcns.config.analysis import Measurement
from qcns.config.noise import Component, ShapeComponent
from qcns.config.readout import Readout
from qcns.config.values import (
    Anharmonicity,
    AsList,
    AsSet,
    AsWhole,
    MaybePositive,
    Nullable,
    Number,
    Positive,
    Section,
    Signed,
    Switch,
    shown,
)
from qcns.errors import suggestion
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
