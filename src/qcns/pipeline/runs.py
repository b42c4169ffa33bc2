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
    return f"{MAIN_FOLDER}/{POINTS}/{name}"


def folder_of_job(wildcards: Any) -> str:
    """The folder of a job's run. The rules have a wildcard for it only if there are sweeps."""
    return str(wildcards.get("run_folder") or MAIN_FOLDER)


class Runs:
    """The plans of the `main` run and of the points, by their folders.

    All the runs share one form of the rule `simulate`, so `stores_sums` holds if any needs that. On
    a cluster, a job reads a point's plan from the folder `planned` when it first needs it.
    """

    def __init__(
        self,
        main: Plan,
        points: Mapping[str, Plan],
        *,
        stores_sums: bool,
        planned: Path | None = None,
    ) -> None:
        self.main = main
        self.stores_sums = stores_sums
        self.point_folders = set(points)
        self.has_points = bool(points or planned)
        self._plans = {MAIN_FOLDER: main, **points}
        self._planned = planned

    @classmethod
    def of(cls, settings: dict[str, Any], sweeps: Mapping[str, Sweep]) -> Self:
        """The runs that a checked config asks for."""
        main = Plan(settings, sweeps)
        points = {
            folder_of_point(name): Plan(own_settings)
            for sweep in sweeps.values()
            for name, own_settings in sweep.points.items()
        }
        stores_sums = any(plan.stores_sums for plan in (main, *points.values()))
        return cls(main, points, stores_sums=stores_sums)

    @classmethod
    def taken_over(cls, handed: Mapping[str, Any]) -> Self:
        """The runs as a cluster job sees them, from the result of `hand_over`."""
        planned = Path(handed["points"]) if handed["points"] else None
        main = Plan(handed["settings"])
        return cls(main, {}, stores_sums=handed["stores_sums"], planned=planned)

    def hand_over(self, folders: Iterable[str], planned: Path) -> dict[str, Any]:
        """What every cluster job needs, which does not grow with the number of points.

        The settings of the points in these `folders` go into a file each, under `planned`.
        """
        for folder in set(folders) - {MAIN_FOLDER}:
            _file_of(folder, planned).write_text(json.dumps(self.plan(folder).settings))
        return {
            "settings": self.main.settings | {"sweeps": {}},
            "stores_sums": self.stores_sums,
            "points": str(planned) if self.has_points else None,
        }

    def has(self, folder: str) -> bool:
        return folder in self._plans

    def plan(self, folder: str) -> Plan:
        if not self.has(folder) and self._planned:
            self._plans[folder] = Plan(json.loads(_file_of(folder, self._planned).read_bytes()))
        if not self.has(folder):
            raise unknown_point(folder)
        return self._plans[folder]


def unknown_point(folder: str) -> InputError:
    return InputError(
        f"no sweep of the config has the point {folder}. The column 'point' of a sweep's CSV file "
        "names its points."
    )


def _file_of(folder: str, planned: Path) -> Path:
    return planned / f"{Path(folder).name}.json"
