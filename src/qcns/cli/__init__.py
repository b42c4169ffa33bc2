"""The `qcns` command: its entry point, and how it reports errors."""

import io
import os
import re
import sys
from collections.abc import Sequence

from qcns.errors import INTERRUPTED, InputError, warnings_to

_EXIT_INTERRUPTED = 130  # 128 + SIGINT, as shells report Ctrl-C


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the `qcns` command, and return its exit code. `arguments` defaults to `sys.argv[1:]`."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    # Where HDF5's locks fail, this saves a process for each write and a copy for each read.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page has no χ, for example
            stream.reconfigure(errors="replace")
    try:
        _run_subcommand(words)
        sys.stdout.flush()
    except InputError as error:
        print(f"qcns: error: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        print(f"qcns: error: {error.filename or 'the output'}: {error.strerror}.", file=sys.stderr)
        if error.filename is None:  # or Python would fail again as it flushes at its exit
            sys.stdout = io.StringIO()
        return 1
    except MemoryError:
        print("qcns: error: out of memory. Use fewer bins, probes or samples.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(INTERRUPTED, file=sys.stderr)
        return _EXIT_INTERRUPTED
    return 0


def _run_subcommand(words: list[str]) -> None:
    """Parse the words of a command line, and run the subcommand that they name.

    Each import waits until it is needed, so that `qcns run` and `--help` start quickly.
    """
    wants_help = "-h" in words or "--help" in words
    if words[:1] == ["run"] and not wants_help:
        from qcns.pipeline.launch import run_workflow

        run_workflow(words[1:])  # hands over to Snakemake, and does not return

    from qcns.cli.parser import build_parser

    options = build_parser().parse_args(_join_negative_values(words))

    from qcns.cli import commands

    subcommand = getattr(commands, options.command)
    with warnings_to(_print_warning):
        subcommand(options)


def _print_warning(text: str) -> None:
    """Print a warning to standard error, in the command's own format."""
    print(f"qcns: warning: {text}", file=sys.stderr)


def _join_negative_values(words: Sequence[str]) -> list[str]:
    """Rewrite `--flag -1e-2` as `--flag=-1e-2`, since argparse takes such a number for a flag."""
    joined: list[str] = []
    for word in words:
        follows_flag = joined and re.fullmatch(r"--[\w-]+", joined[-1])
        is_negative_with_exponent = re.fullmatch(r"-[\d.]+[eE][-+]?\d+", word)
        if follows_flag and is_negative_with_exponent:
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
