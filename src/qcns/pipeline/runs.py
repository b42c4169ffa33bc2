"""The runs that one command covers: that of the config itself, and those of its sweeps.

A sweep repeats the workflow for each combination of the values listed for some config keys. Each
run has its own config and result folder, and the same Snakemake rules make them all.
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
    """The result folder, results/points/NAME, of the run of a parameter sweep with this `name`."""
    return f"{MAIN_FOLDER}/{POINTS}/{name}"


def folder_of_job(wildcards: Any) -> str:
    """The result folder of the job with these Snakemake `wildcards`.

    It is results/points/NAME for one run of a parameter sweep, and is otherwise results.
    """
    # The rules have this wildcard only if the config has sweeps.
    return str(wildcards.get("run_folder") or MAIN_FOLDER)


class Runs:
    """The config and planned work of every run that one command covers, by result folder.

    `main` is for the config itself, and `points` has one run for each combination of values in its
    parameter sweeps. `stores_sums` is true if any run saves its raw Monte Carlo sums to files,
    since all must then do so. A cluster job gets no `points`, and reads each such run's config from
    `handover_folder` when it first needs it.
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
        """Build the runs for the checked config `settings` and for its parameter `sweeps`.

        There is one for the config itself, and one for each combination of a sweep's values.
        """
        main = Plan(settings, sweeps)
        points = {}
        for sweep in sweeps.values():
            for name, point_settings in sweep.points.items():
                points[folder_of_point(name)] = Plan(point_settings)
        stores_sums = any(plan.stores_sums for plan in (main, *points.values()))
        return cls(main, points, stores_sums=stores_sums)

    @classmethod
    def taken_over(cls, handed_over: Mapping[str, Any]) -> Self:
        """Rebuild the configs of the workflow's runs inside a cluster job.

        `handed_over` is the mapping that the submitting process made with `Runs.hand_over`.
        """
        main = Plan(handed_over["settings"])
        folder = Path(handed_over["points"]) if handed_over["points"] else None
        return cls(main, {}, stores_sums=handed_over["stores_sums"], handover_folder=folder)

    def hand_over(self, folders: Iterable[str], handover_folder: Path) -> dict[str, Any]:
        """Return the checked config that every cluster job needs, as a mapping that JSON can hold.

        `folders` are the result folders of the runs that have jobs to do. Each run of a parameter
        sweep among them has its config written to its own file in `handover_folder`, so that the
        mapping stays small.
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
        """Whether `folder` is the result folder of a run whose config this object has loaded."""
        return folder in self._plans

    def plan(self, folder: str) -> Plan:
        """Return the config and the planned work of the run whose results go to `folder`.

        Raise an InputError if neither the config nor its parameter sweeps have such a run.
        """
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
    """The JSON file in `handover_folder` that gives cluster jobs the config of one run of a sweep.

    `point_folder` is that run's result folder.
    """
    return handover_folder / f"{Path(point_folder).name}.json"
