"""`qcns-cluster`: submit, watch and cancel jobs for Snakemake's generic cluster plugin."""

import sys
from collections.abc import Sequence
from pathlib import Path

from qcns.errors import InputError
from qcns.pipeline.cluster.patience import say
from qcns.pipeline.cluster.submissions import Submission, submit, withdraw

_USAGE = (
    "usage: qcns-cluster submit THREADS MB MINUTES SCRIPT | status JOB | cancel JOB...\n"
    "The cluster profile calls it for you."
)


def main(arguments: Sequence[str] | None = None) -> None:
    """`submit` prints the JOB for the other commands: the scheduler's id, a colon, and a token."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        _obey(words)
    except InputError as error:
        say(f"error: {error}")
        sys.exit(1)
    except OSError as error:
        say(f"error: {error.filename or '.snakemake'}: {error.strerror}.")
        if words[0] != "status":
            sys.exit(1)
        print("running")  # any other answer would end the run, or submit the job twice
    except KeyboardInterrupt:
        if words[0] != "status":
            sys.exit(130)
        print("running")


def _obey(words: list[str]) -> None:
    match words:
        case ["submit", threads, mb, minutes, script]:
            submission = submit(*_whole_numbers(threads, mb, minutes), Path(script))
            print(f"{submission.id}:{submission.token}")
        case ["status", job]:
            print(_submission_of(job).status())
        case ["cancel", *jobs]:
            withdraw(list(map(_submission_of, jobs)))
        case [first, *_] if ":" in first:  # the plugin can only run a cancel command of one word
            withdraw(list(map(_submission_of, words)))
        case _:
            sys.exit(_USAGE)


def _whole_numbers(threads: str, mb: str, minutes: str) -> tuple[int, int, int]:
    try:
        return int(threads), int(mb), int(minutes)
    except ValueError:
        raise InputError(
            f"a job asks for {threads} threads, {mb} MB and {minutes} minutes. Give mem_mb and "
            "runtime as whole numbers."
        ) from None


def _submission_of(job: str) -> Submission:
    submission = Submission(job.rpartition(":")[2])
    if not submission.file("json").exists():
        raise InputError(f"{job} is no job that qcns-cluster has submitted from this folder.")
    return submission
