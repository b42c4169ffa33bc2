"""Snakemake's command as `qcns run` starts it, so that Ctrl-C ends it quietly."""

import logging
import os
import signal
import subprocess
import sys
from typing import NoReturn

from qcns.errors import INTERRUPTED

_STDERR = 2


def main() -> None:
    """Run Snakemake on the command line's arguments, and exit with its code, or else with 130."""
    is_running = is_interrupted = False

    def interrupt(*_: object) -> NoReturn:
        nonlocal is_interrupted
        if not is_running:  # nothing needs cleaning up yet, and some imports swallow exceptions
            print(INTERRUPTED, file=sys.stderr, flush=True)
            os._exit(130)
        is_interrupted = True
        os.dup2(sys.stderr.fileno(), _STDERR)  # for the commands that cancel a cluster's jobs
        # Ctrl-C reaches the running jobs too, and Snakemake would report each as an error.
        logging.getLogger("snakemake.logging").addFilter(lambda said: said.levelno < logging.ERROR)
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # a background job ignores Ctrl-C
        signal.signal(signal.SIGINT, interrupt)
        _relay_job_errors()
    import snakemake.cli

    try:
        is_running = True
        snakemake.cli.main()
    finally:  # Snakemake may pass the interrupt on, or turn it into an error or an exit
        if is_interrupted:
            print(INTERRUPTED, file=sys.stderr)
            sys.exit(130)


def _relay_job_errors() -> None:
    """Send the jobs' stderr through `cat`, which Ctrl-C ends at once.

    A job that is still importing cannot catch Ctrl-C, and its traceback then goes nowhere.
    """
    sys.stderr = os.fdopen(
        os.dup(_STDERR), "w", buffering=1, encoding=sys.stderr.encoding, errors="replace"
    )
    reading, writing = os.pipe()
    subprocess.Popen(["cat"], stdin=reading, stdout=sys.stderr)
    os.dup2(writing, _STDERR)
    os.close(reading)
    os.close(writing)


if __name__ == "__main__":
    main()
