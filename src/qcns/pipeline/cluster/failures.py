"""The error message for a failed cluster job, with the part of its log that shows the cause."""

import os
import re
import signal
import textwrap
from pathlib import Path

_LINES_SHOWN = 12  # assumed to be enough for the end of a traceback
_BYTES_READ = 200_000  # from the end of a log; assumed to hold all that a failed job has printed
_SHELL_SIGNAL_OFFSET = 128  # a shell reports death by the signal N as the exit status 128 + N
# How Slurm, PBS and LSF note in a job's log that they have killed it.
_KILLED = re.compile(
    r"CANCELLED AT .*(?= \*\*\*)|\d+ oom.kill event.*|PBS: job killed.*|TERM_\w+: .*"
)
# The job's own Snakemake writes these before and after the script's output.
_SCRIPT_BEGINS = re.compile(r"^    resources: .*\n", re.MULTILINE)
_SCRIPT_HAS_FAILED = re.compile(r"^RuleException:|^\[.*\]\nError in (?:rule|group)", re.MULTILINE)
_SIGNALLED = re.compile(r"died with <Signals\.\w+: (\d+)>|non-zero exit status (1[3-5]\d)")


def failure_text(job: str, cause: str, request: tuple[int, int], logs: list[Path]) -> str:
    """Return the error message for a failed cluster job: the `cause`, and the end of its log.

    `job` is the job's id and name, and `request` is the memory in MB and the time in minutes that
    it asked for. The first of the `logs` that has any text is shown. If any log says that the
    scheduler killed the job, that replaces the `cause`.
    """
    texts = {path: _end_of_file(path) for path in logs}
    killed = _KILLED.search("\n".join(texts.values()))
    if killed:
        cause = f"the scheduler ended it ({killed[0].strip()})"
    mb, minutes = request
    headline = f"error: job {job} failed: {cause}. It had asked for {mb} MB and {minutes} min."
    for path, text in texts.items():
        if text.strip():
            excerpt = textwrap.indent(_excerpt(text), "    ")
            return f"{headline}\nThe end of its log, {path.absolute()}:\n{excerpt}"
    return f"{headline} It has written no log."


def _end_of_file(path: Path) -> str:
    """The text at the end of a log file, or "" if the file cannot be read."""
    try:
        with path.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(0, size - _BYTES_READ))
            return file.read().decode(errors="replace")
    except OSError:
        return ""


def _excerpt(log: str) -> str:
    """The last lines that the failed script wrote to a job's log, or else the log's last lines."""
    text = _output_of_failed_script(log) or log
    lines = [line for line in text.splitlines() if line.strip()]
    return "\n".join(lines[-_LINES_SHOWN:])


def _output_of_failed_script(log: str) -> str:
    """The part of a job's log that a failed script printed, or "" if no script has failed.

    If a signal ended the script, a last line names the signal.
    """
    failure = _SCRIPT_HAS_FAILED.search(log)
    if not failure:
        return ""
    before_failure = log[: failure.start()]
    output = _SCRIPT_BEGINS.split(before_failure)[-1].strip()
    signalled = _SIGNALLED.search(log, failure.end())
    if signalled:
        number = int(signalled[1] or signalled[2]) % _SHELL_SIGNAL_OFFSET
        output += f"\nThe script was ended by signal {number}: {signal.strsignal(number)}."
    return output
