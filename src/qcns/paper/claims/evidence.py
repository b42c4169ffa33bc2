"""Load the datasets against which the paper's claims are checked.

Any setting with which they were made that differs from the paper's is noted.
"""

import copy
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from qcns.config.schema import Config
from qcns.datasets.records import Record
from qcns.datasets.settings import as_text

R = TypeVar("R", bound=Record)

# The paper's two families, and the ends of its sweep of the detuning
ROBUST = "dephasing_robust"
DPSS = "dpss"
WEAK_DETUNING = "detuning_0.01"
STRONG_DETUNING = "detuning_0.19"

_HALF_A_BIN = 0.5 + 1e-9  # in bins, with room for rounding

# The paper does not fix these settings, so no value of theirs counts as a departure from it.
_OPEN_CHOICES = {
    "seed",
    "realizations",
    "detunings_rad_per_us",
    "t2_us",
    "combined",
    "families",
    "starts",
}


class NoValueError(Exception):
    """Raised if a claim of the paper cannot be evaluated for this run.

    Either the run lacks the data that the claim needs, or the claim has no meaning under the run's
    settings. The message is the reason, which the claims table shows after "no value:".
    """


class Departure(NamedTuple):
    """A setting, such as "probes.nw", whose value is not the paper's."""

    key: str
    value: Any
    paper: Any

    def __str__(self) -> str:
        return f"{self.key} = {as_text(self.value)} (paper: {as_text(self.paper)})"


class Evidence:
    """The datasets of a run, against which the paper's claims are checked.

    A dataset is named by its path under `results`, such as "waveforms/dpss". `departures` collects,
    by key, the settings of the loaded datasets that are not the paper's. `remarks` collects notes,
    such as "shot noise included", that the table of claims prints after a computed value.
    """

    def __init__(self, paths: Iterable[Path], results: Path) -> None:
        self._paths: dict[str, Path] = {}
        for path in paths:
            name = path.relative_to(results).with_suffix("").as_posix()
            self._paths[name] = path
        self._paper = Config().model_dump()
        self._records: dict[tuple[type, Path], Any] = {}
        self.departures: dict[str, Departure] = {}
        self.remarks: set[str] = set()

    def for_one_claim(self) -> Self:
        """A copy that shares the run's datasets, for checking one claim of the paper.

        The copy starts with no notes of settings that differ from the paper's, and with no remarks.
        """
        evidence = copy.copy(self)
        evidence.departures = {}
        evidence.remarks = set()
        return evidence

    def load(self, kind: type[R], name: str, *, any_parameters: bool = False) -> R:
        """Load a run's dataset, and note each of its settings that differs from the paper's.

        `name` is its path, such as "waveforms/dpss", and `kind` is the class to read it as.
        `NoValueError` is raised if the run lacks it. With `any_parameters`, the claim that is being
        checked is valid under any settings, so none is noted.
        """
        if name not in self._paths:
            raise NoValueError(
                "the run has no data to check this claim of the paper. To check it, add any "
                "family, detuning or T2 in the following name to probes.families, "
                "simulation.detunings_rad_per_us or simulation.t2_us in the config, so that the "
                f"run makes the dataset {name}"
            )
        record = self._read(kind, self._paths[name])
        if not any_parameters:
            for departure in _departures(record.settings, self._paper):
                self.departures[departure.key] = departure
        return record

    def remark_on_frequency(self, used: float, stated: float) -> None:
        """Note that a claim of the paper was checked at another frequency than it states, if so.

        `used` and `stated` are in Hz. The note, such as "at 0.0833 MHz", follows the computed value
        in the table of claims.
        """
        if not math.isclose(used, stated):
            self.remarks.add(f"at {used / 1e6:.3g} MHz")

    def require_near(self, used: float, stated: float, duration: float, what: str) -> None:
        """Raise `NoValueError` if the run has no data near the frequency that a claim is about.

        The claim's frequency is `stated`, and the run's nearest is `used`, both in Hz. They may
        differ by half of 1/`duration`, for pulses of `duration` seconds. `what` starts the error's
        message, as "no probe is" starts "no probe is near 0.1 MHz".
        """
        if abs(used - stated) * duration > _HALF_A_BIN:
            raise NoValueError(f"{what} near {stated / 1e6:g} MHz")
        self.remark_on_frequency(used, stated)

    def _read(self, kind: type[R], path: Path) -> R:
        """Read the dataset at `path` as the class `kind`, and cache it for later calls."""
        if (kind, path) not in self._records:
            self._records[kind, path] = kind.load(path)
        return self._records[kind, path]


def _departures(value: Any, paper: Any, key: str = "") -> Iterator[Departure]:
    """Yield each setting of a run that differs from the paper's, with its key and both values.

    `value` is the run's setting, and `paper` is the paper's. They may be nested dictionaries or
    lists. `key` is their dotted path in the config, such as "probes.nw".
    """
    if value == paper:
        return
    if isinstance(value, dict):
        yield from _section_departures(value, paper, key)
    elif isinstance(value, list):
        yield from _list_departures(value, paper, key)
    else:
        yield Departure(key, value, paper)


def _section_departures(section: dict[str, Any], paper: Any, key: str) -> Iterator[Departure]:
    """Yield each setting in a `section` of a run's config that differs from the `paper`'s.

    `key` is the section's dotted path. Settings that the paper leaves open, such as the seed, are
    skipped. If the two sections describe noise of different models, only the model is reported.
    """
    if section.get("model") != paper.get("model"):
        yield Departure(f"{key}.model", section["model"], paper["model"])
        return
    for name, value in section.items():
        if name not in _OPEN_CHOICES:
            inner_key = f"{key}.{name}" if key else name
            yield from _departures(value, paper.get(name), inner_key)


def _list_departures(items: list[Any], paper: Any, key: str) -> Iterator[Departure]:
    """Yield each setting in a list of a run's config, `items`, that differs from the `paper`'s.

    `key` is the list's dotted path. Lists of noise components that differ in length are reported as
    one difference, by the names of their models.
    """
    if len(items) == len(paper or []):
        for position, (item, paper_item) in enumerate(zip(items, paper, strict=True)):
            yield from _departures(item, paper_item, f"{key}.{position}")
    elif paper:
        models = [component["model"] for component in items]
        paper_models = [component["model"] for component in paper]
        yield Departure(key, models, paper_models)
    else:
        yield Departure(key, items, paper)
