"""The checks that a run passes before any job starts."""

from collections.abc import Sequence
from pathlib import Path

from qcns.config.loading import load_settings
from qcns.pipeline.plan import Plan
from qcns.storage.settings import Settings


def checked_plan(workflow: Path, config_files: Sequence[Path], overrides: Settings) -> Plan:
    """Each of these overrides the last: the workflow's config.yaml, that of the run's folder,
    the files of --configfile, and --config.
    """
    defaults = [path for path in (workflow / "config.yaml", Path("config.yaml")) if path.exists()]
    return Plan(load_settings([*defaults, *config_files], overrides))


def check_counts(plan: Plan) -> None:
    """Read each counts file, so that a slip in one is found now and not after the simulations."""
    for name in plan.settings["measurements"]:
        from qcns.lab.counts import read_counts  # most runs have none, and need no NumPy here

        read_counts(Path(plan.measurement_files(name)["counts"]))
