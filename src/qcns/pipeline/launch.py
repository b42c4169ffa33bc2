"""The workflow that comes with the package, run in the user's own folder."""

import itertools
import os
import shlex
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from qcns.datasets.atomic import write_text
from qcns.errors import InputError

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow inside the package; a checkout has it at its root.
WORKFLOW = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]


def write_config(preset: str | None) -> Path:
    """Write a preset or the paper's config into the current folder, unless another is there."""
    source = _PACKAGE / f"config/presets/{preset}.yaml" if preset else WORKFLOW / "config.yaml"
    path, text = Path("config.yaml"), source.read_bytes()
    if path.exists() and (path.is_dir() or path.read_bytes() != text):
        raise InputError(
            f"{path}: exists already, and is left as it is. Move it away to start anew."
        )
    write_text(path, text.decode())
    return path


def run_workflow(arguments: Sequence[str]) -> NoReturn:
    """Become Snakemake, so that signals and the exit code are its own."""
    if sys.platform == "win32":
        raise InputError(
            "qcns run needs Linux, macOS or WSL. The other commands, and the Python functions, "
            "work on Windows."
        )
    # The cluster profile calls qcns-cluster, even if this environment was never activated.
    os.environ["PATH"] = os.pathsep.join(
        [sysconfig.get_path("scripts"), os.environ.get("PATH", "")]
    )
    snakemake = [sys.executable, "-P", "-m", "qcns.pipeline.interruptible"]
    os.execv(sys.executable, [*snakemake, *snakemake_arguments(arguments)])


def snakemake_arguments(arguments: Sequence[str]) -> list[str]:
    """Name the packaged Snakefile and profiles, and let config.yaml follow a run to --directory."""
    ours = ("--profile=", "--workflow-profile=", "--directory=", "--configfile=", "--configfiles=")
    words = [part for w in arguments for part in (w.split("=", 1) if w.startswith(ours) else [w])]
    words = _with_targets_first(words)
    config: list[str] = []
    for position, (option, value) in enumerate(itertools.pairwise(list(words))):
        packaged = WORKFLOW / "profiles" / value
        if option.endswith("-profile") and packaged.is_dir() and not Path(value).is_dir():
            # As --profile, it would lose to the workflow's default profile.
            words[position : position + 2] = "--workflow-profile", str(packaged)
        if option in ("-d", "--directory") and not Path(value, "config.yaml").exists():
            config = ["config.yaml"] if Path("config.yaml").is_file() else []
    for position, word in enumerate(words):
        if word in ("--configfile", "--configfiles"):  # a second option would replace the first
            words[position + 1 : position + 1], config = config, []
    _check_overrides(words)
    words = _with_checked_configs(words)
    first = _with_checked_configs(["--configfile", *config]) if config else []
    return [*first, "--snakefile", str(WORKFLOW / "Snakefile"), *words]


def _with_targets_first(words: list[str]) -> list[str]:
    """Move the targets that follow --configfile ahead of it, or they would be read as configs."""
    start = next((at for at, word in enumerate(words) if word.startswith("--configfile")), None)
    if start is None:
        return words
    after_first = words[start + 2 :]
    following = list(itertools.takewhile(lambda word: not word.startswith("-"), after_first))
    targets = [word for word in following if _is_target(word)]
    files = [word for word in following if not _is_target(word)]
    return [*targets, *words[: start + 2], *files, *after_first[len(following) :]]


def _is_target(word: str) -> bool:
    """Whether a word names a rule or a result, and no config file."""
    path = Path(word)
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        return False
    return word.startswith("results/") or (word.isidentifier() and not path.is_file())


def _check_overrides(words: list[str]) -> None:
    """Refuse a dotted key after --config, at which Snakemake would stop with a traceback."""
    for position, word in enumerate(words):
        if word in ("--config", "-C"):
            from qcns.config.misplaced import refuse_dotted_keys  # slow to import

            rest = words[position + 1 :]
            refuse_dotted_keys(list(itertools.takewhile(lambda x: not x.startswith("-"), rest)))


def _with_checked_configs(words: list[str]) -> list[str]:
    """The command's words, once each config file among them has been checked.

    Snakemake reads each --configfile before the workflow can. It shows a traceback for some faults
    and refuses an empty file, so qcns reads them first, and leaves out the empty ones.
    """
    start = next((at for at, word in enumerate(words) if word.startswith("--configfile")), None)
    if start is None:
        return words
    from qcns.config.layers import EMPTY, read_layer  # slow to import

    files = list(itertools.takewhile(lambda word: Path(word).is_file(), words[start + 1 :]))
    for file in (empty := [file for file in files if not read_layer(Path(file)).values]):
        print(f"qcns: warning: {file}: {EMPTY}", file=sys.stderr)
    kept = [file for file in files if file not in empty]
    return words[: start + bool(kept or not files)] + kept + words[start + 1 + len(files) :]


def prepare_job_environment() -> None:
    """Set what the jobs' processes inherit from Snakemake's."""
    # No two jobs write one file, and HDF5's locks fail on many shared file systems.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    # A cluster job starts with a Snakemake of its own, whose NumPy would start a thread and a
    # buffer for each core of the node. For a script, Snakemake sets these to the rule's threads.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    # Snakemake, Numba and Matplotlib keep files in the home, which a node may lack.
    for name, usual in (("XDG_CACHE_HOME", "~/.cache"), ("XDG_CONFIG_HOME", "~/.config")):
        if not _can_be_written(os.environ.get(name) or usual):
            os.environ[name] = str(Path(".snakemake/qcns/home", Path(usual).name).absolute())
    # Snakemake hands the interpreter's path to a shell without quotes, which a space would break.
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([folder, os.environ.get("PATH", "")])


def _can_be_written(folder: str) -> bool:
    try:
        path = Path(folder).expanduser()
        path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=path, buffering=0) as file:
            file.write(b"a full quota takes an empty file")
    except (OSError, RuntimeError):  # the second is for a user with no home at all
        return False
    return True
