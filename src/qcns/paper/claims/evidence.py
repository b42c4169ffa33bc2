"""The datasets that claims are judged by, each given only if it has the paper's parameters."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from qcns.config.schema import Config
from qcns.datasets.records import Record
from qcns.datasets.settings import Settings

R = TypeVar("R", bound=Record)

# The paper leaves these open, so no value of theirs departs from it.
_OPEN_CHOICES = {"seed", "realizations", "detunings_rad_per_us", "t2_us", "combined", "families"}


class NotApplicableError(Exception):
    """The run lacks what a claim is about."""


class Evidence:
    """The datasets at `paths`, by their names under `results`, such as "waveforms/dpss"."""

    def __init__(self, paths: Iterable[Path], results: Path) -> None:
        self._paths = {x.relative_to(results).with_suffix("").as_posix(): x for x in paths}
        self._paper = Config().model_dump()
        self._records: dict[tuple[type, Path], Any] = {}

    def load(self, kind: type[R], name: str, *, any_parameters: bool = False) -> R:
        if name not in self._paths:
            raise NotApplicableError(f"the run has no {name}")
        record = self._read(kind, self._paths[name])
        changed = _changed_keys(record.settings, self._paper)
        if changed and not any_parameters:
            raise NotApplicableError(f"{changed[0]} is not the paper's")
        return record

    def _read(self, kind: type[R], path: Path) -> R:
        if (kind, path) not in self._records:
            self._records[kind, path] = kind.load(path)
        return self._records[kind, path]


def _changed_keys(settings: Settings, paper: Settings) -> list[str]:
    changed = []
    for key, value in settings.items():
        if key in _OPEN_CHOICES or value == paper[key]:
            continue
        is_section = isinstance(value, dict)
        changed += [f"{key}.{k}" for k in _changed_keys(value, paper[key])] if is_section else [key]
    return changed
