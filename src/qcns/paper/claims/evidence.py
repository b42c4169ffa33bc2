"""The datasets that a claim is judged by, and how their settings differ from the paper's."""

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

# The paper leaves these open, so no value of theirs departs from it.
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
    """The run lacks what a claim is about, or the claim means nothing under its settings."""


class Departure(NamedTuple):
    """A setting, such as "probes.nw", whose value is not the paper's."""

    key: str
    value: Any
    paper: Any

    def __str__(self) -> str:
        return f"{self.key} = {as_text(self.value)} (paper: {as_text(self.paper)})"


class Evidence:
    """The datasets at `paths`, by their names under `results`, such as "waveforms/dpss".

    `departures` has the settings of the loaded datasets that are not the paper's, by their keys.
    `remarks` qualify the value that a claim has computed.
    """

    def __init__(self, paths: Iterable[Path], results: Path) -> None:
        self._paths = {x.relative_to(results).with_suffix("").as_posix(): x for x in paths}
        self._paper = Config().model_dump()
        self._records: dict[tuple[type, Path], Any] = {}
        self.departures: dict[str, Departure] = {}
        self.remarks: set[str] = set()

    def for_one_claim(self) -> Self:
        """The same datasets, with no departures and no remarks yet."""
        evidence = copy.copy(self)
        evidence.departures = {}
        evidence.remarks = set()
        return evidence

    def load(self, kind: type[R], name: str, *, any_parameters: bool = False) -> R:
        """One dataset. With `any_parameters`, its settings have no bearing on the claim."""
        if name not in self._paths:
            raise NoValueError(f"the run has no {name}")
        record = self._read(kind, self._paths[name])
        if not any_parameters:
            self.departures |= {x.key: x for x in _departures(record.settings, self._paper)}
        return record

    def remark_on_frequency(self, used: float, stated: float) -> None:
        """Say so if the frequency that was `used` is not the one `stated` by the claim, in Hz."""
        if not math.isclose(used, stated):
            self.remarks.add(f"at {used / 1e6:.3g} MHz")

    def require_near(self, used: float, stated: float, duration: float, what: str) -> None:
        """The frequency that is `stated`, in Hz, must lie in the bin of the one that was `used`.

        A bin is 1/`duration` wide. `what` names the thing that is missing otherwise.
        """
        if abs(used - stated) * duration > 0.5 + 1e-9:
            raise NoValueError(f"{what} near {stated / 1e6:g} MHz")
        self.remark_on_frequency(used, stated)

    def _read(self, kind: type[R], path: Path) -> R:
        if (kind, path) not in self._records:
            self._records[kind, path] = kind.load(path)
        return self._records[kind, path]


def _departures(value: Any, paper: Any, key: str = "") -> Iterator[Departure]:
    """The innermost keys at which a `value` differs from the `paper`'s."""
    if value == paper:
        return
    if isinstance(value, dict) and value.get("model") == paper.get("model"):
        for name, inner in value.items():
            if name not in _OPEN_CHOICES:
                yield from _departures(inner, paper.get(name), f"{key}.{name}".lstrip("."))
    elif isinstance(value, list) and len(value) == len(paper or []):
        for position, pair in enumerate(zip(value, paper, strict=True)):
            yield from _departures(*pair, f"{key}.{position}")
    elif isinstance(value, dict):
        yield Departure(f"{key}.model", value["model"], paper["model"])
    elif isinstance(value, list) and paper:
        yield Departure(key, [x["model"] for x in value], [x["model"] for x in paper])
    else:
        yield Departure(key, value, paper)
