"""The environment variables and the interpreter that the workflow's jobs inherit."""

import os
import shlex
import sys
import tempfile
from pathlib import Path

_HOME_FOLDERS = {"XDG_CACHE_HOME": "~/.cache", "XDG_CONFIG_HOME": "~/.config"}
_SUBSTITUTE_HOME = Path(".snakemake/qcns/home")


def prepare_job_environment() -> None:
    """Set the environment variables that each job's process inherits from Snakemake's."""
    # No two jobs write one file, and HDF5's locks fail on many shared file systems.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

    # A cluster job starts with a Snakemake of its own, whose NumPy would start a thread and a
    # buffer for each core of the node. For a script, Snakemake sets these to the rule's threads.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

    # Snakemake, Numba and Matplotlib keep files in the home, which a node may lack.
    for variable, default_folder in _HOME_FOLDERS.items():
        if not _can_be_written(os.environ.get(variable) or default_folder):
            substitute = _SUBSTITUTE_HOME / Path(default_folder).name
            os.environ[variable] = str(substitute.absolute())

    # Snakemake hands the interpreter's path to a shell without quotes, which a space would break.
    needs_quotes = shlex.quote(sys.executable) != sys.executable
    if needs_quotes:
        folder, program = os.path.split(sys.executable)
        sys.executable = program
        put_first_on_path(folder)


def put_first_on_path(folder: str) -> None:
    """Put a folder at the start of the environment variable PATH."""
    os.environ["PATH"] = os.pathsep.join([folder, os.environ.get("PATH", "")])


def _can_be_written(folder: str) -> bool:
    """Whether a file can be written into a folder. The folder is created if it is missing."""
    try:
        path = Path(folder).expanduser()
        path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=path, buffering=0) as file:
            file.write(b"some bytes")  # a full quota would still accept an empty file
    except (OSError, RuntimeError):  # the second is for a user with no home at all
        return False
    return True
