# Read and check the config. This file defines RUNS, the main run's PLAN, and the STAMPS.

import gc
from pathlib import Path

from qcns.config.layers import COMMAND_LINE
from qcns.config.loading import checked_settings, read_layers
from qcns.config.measurements import check_counts
from qcns.config.sweeps import load_sweeps
from qcns.errors import InputError, warnings_to
from qcns.pipeline.cluster.start import PLANNED_SETTINGS
from qcns.pipeline.job_environment import prepare_job_environment
from qcns.pipeline.runs import Runs
from qcns.pipeline.stamps import Stamps

# With Python's default, a large sweep spends a fifth of its planning on garbage collection.
OBJECTS_BETWEEN_COLLECTIONS = 100_000

gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
prepare_job_environment()


def config_layers():
    """Read the default config, and the files and overrides that the user lays over it.

    A workflow that imports this one passes its own config, in place of the user's files.
    """
    files = [ROOT / "config.yaml"]
    if IS_IMPORTED:
        overrides = config
        override_words = []
        source = "the config that your workflow passes to qcns"
    else:
        files += [Path("config.yaml"), *workflow.config_settings.configfiles]
        overrides = workflow.config_settings.config
        override_words = workflow.config_settings.config_args or []
        source = COMMAND_LINE
    existing_files = [path for path in files if Path(path).exists()]
    return read_layers(existing_files, overrides, override_words, source)


def checked_runs():
    """Check the config, and plan the main run and the points of its sweeps."""
    if PLANNED_SETTINGS in config:  # this is a cluster job, and the files may have changed
        return Runs.taken_over(config[PLANNED_SETTINGS])
    layers = config_layers()
    settings = checked_settings(layers)
    if workflow.is_main_process:
        for measurement in settings["measurements"].values():
            check_counts(measurement)  # to find a mistake before the simulations
    return Runs.of(settings, load_sweeps(layers, settings["sweeps"]))


try:
    with warnings_to(show_warning):
        RUNS = checked_runs()
    STAMPS = Stamps(ROOT / "scripts", RUNS) if workflow.is_main_process else None
except InputError as error:
    refuse(error)

PLAN = RUNS.main
