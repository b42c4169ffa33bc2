"""`qcns init` and `qcns run`: start the package's own workflow in the user's folder."""

import itertools
import os
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from qcns.datasets.atomic import write_text
from qcns.errors import InputError
from qcns.pipeline.job_environment import put_first_on_path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow inside the package; a checkout has it at its root.
WORKFLOW = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]

_USER_CONFIG = "config.yaml"
_CONFIG_SUFFIXES = (".yaml", ".yml", ".json")
_CONFIGFILE_OPTIONS = ("--configfile", "--configfiles")
# The options of Snakemake whose values qcns reads or changes.
_INSPECTED_OPTIONS = ("--profile", "--workflow-profile", "--directory", *_CONFIGFILE_OPTIONS)


def write_config(preset: str | None) -> Path:
    """Write a starting config to config.yaml in the current folder, and return that path.

    `preset` names a kind of qubit, such as "transmon". With None, the config has the parameters of
    the paper that qcns reproduces. An existing config.yaml with other content raises an InputError.
    """
    source = _PACKAGE / f"config/presets/{preset}.yaml" if preset else WORKFLOW / "config.yaml"
    content = source.read_bytes()
    path = Path(_USER_CONFIG)
    if path.exists() and (path.is_dir() or path.read_bytes() != content):
        raise InputError(
            f"{path}: exists already with other content, and qcns init does not overwrite it. To "
            "get a new config, rename or remove it, and run qcns init again."
        )
    write_text(path, content.decode())
    return path


def run_workflow(arguments: Sequence[str]) -> NoReturn:
    """Run the workflow with the `arguments` of `qcns run`, by replacing this process by Snakemake.

    Snakemake then gets signals such as Ctrl-C directly, and sets the exit code.
    """
    if sys.platform == "win32":
        raise InputError(
            "qcns run needs Linux, macOS or WSL. On Windows, run it inside WSL, the Windows "
            "Subsystem for Linux. The other commands, and the Python functions, work on Windows "
            "itself."
        )
    # The cluster profile calls qcns-cluster, even if this environment was never activated.
    put_first_on_path(sysconfig.get_path("scripts"))
    snakemake = [sys.executable, "-P", "-m", "qcns.pipeline.interruptible"]
    os.execv(sys.executable, [*snakemake, *snakemake_arguments(arguments)])


def snakemake_arguments(arguments: Sequence[str]) -> list[str]:
    """Translate the arguments of `qcns run` into those of Snakemake.

    The result names the packaged Snakefile and profiles. A run in another --directory that has no
    config.yaml gets the config.yaml of the current folder.
    """
    words = _with_values_split_off(arguments)
    words = _with_targets_first(words)
    words = _with_packaged_profiles(words)
    _refuse_dotted_overrides(words)

    own_config_option: list[str] = []
    if _needs_config_of_current_folder(words):
        position = _configfile_position(words)
        if position is None:
            own_config_option = _with_checked_configs(["--configfile", _USER_CONFIG])
        else:  # a second --configfile would replace the first
            words.insert(position + 1, _USER_CONFIG)
    words = _with_checked_configs(words)
    return [*own_config_option, "--snakefile", str(WORKFLOW / "Snakefile"), *words]


def _with_values_split_off(arguments: Sequence[str]) -> list[str]:
    """Split each `--option=value` into two words, for the options whose values qcns reads."""
    words = []
    for argument in arguments:
        option, equals_sign, value = argument.partition("=")
        if equals_sign and option in _INSPECTED_OPTIONS:
            words += [option, value]
        else:
            words.append(argument)
    return words


def _configfile_position(words: list[str]) -> int | None:
    """The index of the first --configfile among a command's words, or None if there is none."""
    for position, word in enumerate(words):
        if word in _CONFIGFILE_OPTIONS:
            return position
    return None


def _up_to_next_option(words: list[str]) -> list[str]:
    """The words of a command that come before the first word with a leading dash."""
    return list(itertools.takewhile(lambda word: not word.startswith("-"), words))


def _with_targets_first(words: list[str]) -> list[str]:
    """Move the names of rules or result files that follow --configfile to the command's front.

    Snakemake would otherwise read them as further config files.
    """
    position = _configfile_position(words)
    if position is None:
        return words
    # The first word after the option is always a config file.
    up_to_first_file = words[: position + 2]
    after_first_file = words[position + 2 :]
    files_or_targets = _up_to_next_option(after_first_file)
    later_options = after_first_file[len(files_or_targets) :]
    targets = [word for word in files_or_targets if _is_target(word)]
    files = [word for word in files_or_targets if not _is_target(word)]
    return [*targets, *up_to_first_file, *files, *later_options]


def _is_target(word: str) -> bool:
    """Whether a word of the command names a rule or a result, and not a config file."""
    path = Path(word)
    if path.suffix.lower() in _CONFIG_SUFFIXES:
        return False
    if word.startswith("results/"):
        return True
    return word.isidentifier() and not path.is_file()


def _with_packaged_profiles(words: list[str]) -> list[str]:
    """Replace the name of a packaged profile, as in `--profile slurm`, by the profile's path."""
    replaced = list(words)
    for position, (option, value) in enumerate(itertools.pairwise(words)):
        packaged = WORKFLOW / "profiles" / value
        if option.endswith("-profile") and packaged.is_dir() and not Path(value).is_dir():
            # As --profile, it would lose to the workflow's default profile.
            replaced[position] = "--workflow-profile"
            replaced[position + 1] = str(packaged)
    return replaced


def _needs_config_of_current_folder(words: list[str]) -> bool:
    """Whether the current folder has a config.yaml, and the command's --directory has none."""
    for option, value in itertools.pairwise(words):
        if option in ("-d", "--directory") and not Path(value, _USER_CONFIG).exists():
            return Path(_USER_CONFIG).is_file()
    return False


def _refuse_dotted_overrides(words: list[str]) -> None:
    """Refuse a dotted key after --config, at which Snakemake would stop with a traceback."""
    for position, word in enumerate(words):
        if word in ("--config", "-C"):
            from qcns.config.misplaced import refuse_dotted_keys  # slow to import

            refuse_dotted_keys(_up_to_next_option(words[position + 1 :]))


def _with_checked_configs(words: list[str]) -> list[str]:
    """Check each file after a command's --configfile, and return the words without empty files.

    Snakemake reads each --configfile before the workflow can. It shows a traceback for some faults
    and refuses an empty file, so qcns reads the files first.
    """
    position = _configfile_position(words)
    if position is None:
        return words
    from qcns.config.layers import EMPTY, read_layer  # slow to import

    before = words[:position]
    option = words[position]
    files = list(itertools.takewhile(lambda word: Path(word).is_file(), words[position + 1 :]))
    after = words[position + 1 + len(files) :]

    empty_files = [file for file in files if not read_layer(Path(file)).values]
    for file in empty_files:
        print(f"qcns: warning: {file}: {EMPTY}", file=sys.stderr)
    kept_files = [file for file in files if file not in empty_files]
    if files and not kept_files:
        return [*before, *after]
    return [*before, option, *kept_files, *after]
