"""The `qcns` command."""

import io
import os
import re
import sys
from collections.abc import Sequence

from qcns.errors import INTERRUPTED, InputError, warnings_to


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand, and return the exit code."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    # Where HDF5's locks fail, this saves a process for each write and a copy for each read.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page has no χ, for example
            stream.reconfigure(errors="replace")
    try:
        if words[:1] == ["run"] and not {"-h", "--help"} & set(words):
            from qcns.pipeline.launch import run_workflow

            run_workflow(words[1:])
        from qcns.cli.parser import build_parser

        options = build_parser().parse_args(_with_negative_values(words))
        from qcns.cli import commands  # only now, so that --help is quick

        with warnings_to(lambda text: print(f"qcns: warning: {text}", file=sys.stderr)):
            getattr(commands, options.command)(options)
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
        return 130
    return 0


def _with_negative_values(words: Sequence[str]) -> list[str]:
    """The words, with each value such as -1e-2 joined to its flag. argparse takes it for a flag."""
    joined: list[str] = []
    for word in words:
        follows_flag = joined and re.fullmatch(r"--[\w-]+", joined[-1])
        if follows_flag and re.fullmatch(r"-[\d.]+[eE][-+]?\d+", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
