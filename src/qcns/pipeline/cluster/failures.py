"""The account of a failed job, from the log that holds the cause."""

import os
import re
import signal
import textwrap
from pathlib import Path

_LINES_SHOWN = 12
_BYTES_READ = 200_000
# How Slurm, PBS and LSF note in a job's log that they have killed it.
_KILLED = re.compile(
    r"CANCELLED AT .*(?= \*\*\*)|\d+ oom.kill event.*|PBS: job killed.*|TERM_\w+: .*"
)
# The job's own Snakemake writes these around the words of the script, and they tell no cause.
_SCRIPT_BEGINS = re.compile(r"^    resources: .*\n", re.MULTILINE)
_SCRIPT_HAS_FAILED = re.compile(r"^RuleException:|^\[.*\]\nError in (?:rule|group)", re.MULTILINE)
_SIGNALLED = re.compile(r"died with <Signals\.\w+: (\d+)>|non-zero exit status (1[3-5]\d)")


def failure_text(job: str, cause: str, request: tuple[int, int], logs: list[Path]) -> str:
    """Say why a job has failed, which had asked for `request`, in MB and minutes.

    Of the `logs`, the first that has any text is shown. The others may still tell of a kill.
    """
    texts = {path: _last_text(path) for path in logs}
    killed = _KILLED.search("\n".join(texts.values()))
    if killed:
        cause = f"the scheduler ended it ({killed[0].strip()})"
    mb, minutes = request
    account = f"error: job {job} failed: {cause}. It had asked for {mb} MB and {minutes} min."
    for path, text in texts.items():
        if text.strip():
            ending = textwrap.indent(_ending(text), "    ")
            return f"{account}\nThe end of its log, {path.absolute()}:\n{ending}"
    return f"{account} It has written no log."


def _last_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _BYTES_READ))
            return file.read().decode(errors="replace")
    except OSError:
        return ""


def _ending(log: str) -> str:
    """The last words of the script that has failed, or else the last lines of the log."""
    failure = _SCRIPT_HAS_FAILED.search(log)
    if failure:
        of_script = _SCRIPT_BEGINS.split(log[: failure.start()])[-1].strip()
        signalled = _SIGNALLED.search(log, failure.end())
        if signalled:
            number = int(signalled[1] or signalled[2]) % 128  # a shell adds 128
            of_script += f"\nThe script was ended by signal {number}: {signal.strsignal(number)}."
        log = of_script or log
    lines = [line for line in log.splitlines() if line.strip()]
    return "\n".join(lines[-_LINES_SHOWN:])
