"""Snakemake's command as `qcns run` starts it, so that Ctrl-C ends it without tracebacks."""

import logging
import os
import signal
import subprocess
import sys
from typing import NoReturn

from qcns.errors import INTERRUPTED

_STDERR = 2  # the file descriptor
_INTERRUPTED_CODE = 130  # 128 + SIGINT, as shells report Ctrl-C


def main() -> None:
    """Run Snakemake on the command line's arguments. Exit with its code, or 130 after Ctrl-C."""
    is_running = False
    is_interrupted = False

    def interrupt(*_: object) -> NoReturn:
        nonlocal is_interrupted
        if not is_running:  # nothing needs cleaning up, and some imports swallow exceptions
            print(INTERRUPTED, file=sys.stderr, flush=True)
            os._exit(_INTERRUPTED_CODE)
        is_interrupted = True
        # Ctrl-C has ended the relay, but the commands that cancel a cluster's jobs need stderr.
        os.dup2(sys.stderr.fileno(), _STDERR)
        # Ctrl-C reaches the running jobs too, and Snakemake would report each as an error.
        logging.getLogger("snakemake.logging").addFilter(_is_below_error_level)
        # If Ctrl-C comes in one of Snakemake's asyncio tasks, asyncio would log a traceback.
        logging.getLogger("asyncio").addFilter(_is_below_error_level)
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # a background job ignores Ctrl-C
        signal.signal(signal.SIGINT, interrupt)
        _relay_job_errors()
    import snakemake.cli

    try:
        is_running = True
        snakemake.cli.main()
    finally:  # Snakemake may pass the interrupt on, or turn it into an error or an exit
        is_running = False
        if is_interrupted:
            print(INTERRUPTED, file=sys.stderr)
            sys.exit(_INTERRUPTED_CODE)


def _is_below_error_level(record: logging.LogRecord) -> bool:
    return record.levelno < logging.ERROR


def _relay_job_errors() -> None:
    """Send the jobs' stderr through `cat`, so that Ctrl-C, which ends `cat`, silences the jobs.

    A job that is still importing cannot catch Ctrl-C, and would print a traceback. Snakemake's own
    `sys.stderr` stays connected to the terminal.
    """
    terminal = os.dup(_STDERR)
    sys.stderr = os.fdopen(
        terminal, "w", buffering=1, encoding=sys.stderr.encoding, errors="replace"
    )
    read_end, write_end = os.pipe()
    subprocess.Popen(["cat"], stdin=read_end, stdout=sys.stderr)
    os.dup2(write_end, _STDERR)
    os.close(read_end)
    os.close(write_end)


if __name__ == "__main__":
    main()
