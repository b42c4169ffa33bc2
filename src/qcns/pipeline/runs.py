"""The runs that one command covers: the main run, and one for each point of its sweeps.

Each has a folder and a plan of its own, and the same rules make them all.
"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from qcns.config.sweeps import POINT_DIGITS, Sweep
from qcns.errors import InputError
from qcns.pipeline.plan import Plan
from qcns.pipeline.receipts import POINTS

MAIN_FOLDER = "results"
POINT_PATTERN = rf"{POINTS}/[0-9a-f]{{{POINT_DIGITS}}}"
FOLDER_PATTERN = rf"{MAIN_FOLDER}(?:/{POINT_PATTERN})?"


def folder_of_point(name: str) -> str:
    """The folder with the results of the point of a sweep that has this `name`."""
    return f"{MAIN_FOLDER}/{POINTS}/{name}"


def folder_of_job(wildcards: Any) -> str:
    """The folder of the run that a job belongs to: results, or the folder of a sweep's point."""
    # The rules have this wildcard only if the config has sweeps.
    return str(wildcards.get("run_folder") or MAIN_FOLDER)


class Runs:
    """The plans of the `main` run and of each run of its sweeps, by their result folders.

    `points` has the plans for the sweeps, one for each combination of swept values. All the runs
    share one form of the rule `simulate`, so `stores_sums` is true if any run stores its Monte
    Carlo sums. A cluster job gets no `points`. It reads the settings of a sweep's run from the
    folder `handover_folder` when it first needs them.
    """

    def __init__(
        self,
        main: Plan,
        points: Mapping[str, Plan],
        *,
        stores_sums: bool,
        handover_folder: Path | None = None,
    ) -> None:
        self.main = main
        self.stores_sums = stores_sums
        self.point_folders = set(points)
        self.has_points = bool(points or handover_folder)
        self._plans = {MAIN_FOLDER: main, **points}
        self._handover_folder = handover_folder

    @classmethod
    def of(cls, settings: dict[str, Any], sweeps: Mapping[str, Sweep]) -> Self:
        """The runs that a checked config and its `sweeps` ask for."""
        main = Plan(settings, sweeps)
        points = {}
        for sweep in sweeps.values():
            for name, point_settings in sweep.points.items():
                points[folder_of_point(name)] = Plan(point_settings)
        stores_sums = any(plan.stores_sums for plan in (main, *points.values()))
        return cls(main, points, stores_sums=stores_sums)

    @classmethod
    def taken_over(cls, handed_over: Mapping[str, Any]) -> Self:
        """Rebuild the runs inside a cluster job, from what `Runs.hand_over` has returned."""
        main = Plan(handed_over["settings"])
        folder = Path(handed_over["points"]) if handed_over["points"] else None
        return cls(main, {}, stores_sums=handed_over["stores_sums"], handover_folder=folder)

    def hand_over(self, folders: Iterable[str], handover_folder: Path) -> dict[str, Any]:
        """Return the settings that every cluster job needs, as a mapping that JSON can hold.

        The mapping does not grow with the points of a sweep: each point among the result `folders`
        has its settings written to a file of its own in `handover_folder`.
        """
        for folder in set(folders) - {MAIN_FOLDER}:
            text = json.dumps(self.plan(folder).settings)
            _handover_file(folder, handover_folder).write_text(text)
        return {
            "settings": self.main.settings | {"sweeps": {}},
            "stores_sums": self.stores_sums,
            "points": str(handover_folder) if self.has_points else None,
        }

    def has(self, folder: str) -> bool:
        """Whether the plan of the run with this result `folder` is known."""
        return folder in self._plans

    def plan(self, folder: str) -> Plan:
        """The plan of the run with this result `folder`. An unknown point raises an InputError."""
        if not self.has(folder):
            if self._handover_folder is None:
                raise unknown_point(folder)
            file = _handover_file(folder, self._handover_folder)
            self._plans[folder] = Plan(json.loads(file.read_bytes()))
        return self._plans[folder]


def unknown_point(folder: str) -> InputError:
    """Return the error for a requested file in a `folder` that belongs to no run of any sweep."""
    return InputError(
        f"no sweep of the config has the point {folder}. A point is one combination of swept "
        "values. Ask for one that is named in the column 'point' of a sweep's CSV file."
    )


def _handover_file(point_folder: str, handover_folder: Path) -> Path:
    """The file from which cluster jobs read the settings of one point of a sweep."""
    return handover_folder / f"{Path(point_folder).name}.json"
