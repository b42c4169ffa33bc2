"""What every script of the workflow shares: its arguments, its log and its provenance."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

from qcns.storage.records import Record, read_settings
from qcns.storage.settings import merged

R = TypeVar("R", bound=Record)
log = logging.getLogger("qcns")


class Job:
    """The arguments of a script, each `--name` followed by any number of values.

    `settings` starts as the slice of the config in the job's stamps. Each dataset that is loaded
    adds the settings that made it, so that an output records everything it depends on.
    """

    def __init__(self, arguments: Sequence[str]) -> None:
        self._arguments: dict[str, list[str]] = {}
        for word in arguments:
            if word.startswith("--"):
                values = self._arguments.setdefault(word[2:], [])
            else:
                values.append(word)
        self.settings: dict[str, Any] = {}

    def __getitem__(self, name: str) -> str:
        return self._arguments[name][0]

    def __contains__(self, name: str) -> bool:
        return name in self._arguments

    def paths(self, name: str) -> list[Path]:
        return [Path(value) for value in self._arguments[name]]

    def probes(self) -> range:
        """The probe numbers of a batch."""
        first, last = map(int, self["batch"].split("-"))
        return range(first, last + 1)

    def read_stamps(self) -> None:
        for path in self.paths("settings"):
            self.settings = merged(self.settings, json.loads(path.read_bytes())["config"])

    def load(self, kind: type[R], source: str | Path) -> R:
        """Read the dataset of the argument named `source`, or the one at that path."""
        path = source if isinstance(source, Path) else Path(self[source])
        self.settings = merged(read_settings(path), self.settings)
        return kind.load(path)

    def save(self, record: Record) -> None:
        record.save(self["output"], self.settings)
