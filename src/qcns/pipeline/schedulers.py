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
_INTERRUPTED_CODE = 130  # 128 + SIGINT, as shells report Ctrl-C


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command `qcns-cluster`, which submits, polls or cancels cluster jobs.

    `arguments` default to those of the command line. `submit` prints ID:TOKEN, the scheduler's id
    of the job and the name of qcns's record files for it. `status` and `cancel` take that text.
    """
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        _run_subcommand(words)
    except InputError as error:
        say(f"error: {error}")
        sys.exit(1)
    except OSError as error:
        say(f"error: {error.filename or '.snakemake'}: {error.strerror}.")
        _end_early(words[0], exit_code=1)
    except KeyboardInterrupt:
        _end_early(words[0], exit_code=_INTERRUPTED_CODE)


def _end_early(subcommand: str, exit_code: int) -> None:
    """End a subcommand of `qcns-cluster` that could not finish, by exiting with `exit_code`.

    The subcommand `status` prints "running" instead, so that Snakemake asks again later.
    """
    if subcommand == "status":
        print("running")  # any other answer would end the run, or submit the job twice
    else:
        sys.exit(exit_code)


def _run_subcommand(words: list[str]) -> None:
    """Carry out `submit`, `status` or `cancel`, as the arguments of `qcns-cluster` ask."""
    match words:
        case ["submit", threads, mb, minutes, script]:
            submission = submit(*_whole_numbers(threads, mb, minutes), Path(script))
            print(f"{submission.id}:{submission.token}")
        case ["status", job]:
            print(_submission_of(job).status())
        case ["cancel", *jobs]:
            withdraw([_submission_of(job) for job in jobs])
        case [first, *_] if ":" in first:  # the plugin can only run a cancel command of one word
            withdraw([_submission_of(job) for job in words])
        case _:
            sys.exit(_USAGE)


def _whole_numbers(threads: str, mb: str, minutes: str) -> tuple[int, int, int]:
    """The threads, the memory and the time that a job asks for, converted from text to integers."""
    try:
        return int(threads), int(mb), int(minutes)
    except ValueError:
        raise InputError(
            f"a cluster job asks for {threads} threads, {mb} MB and {minutes} minutes, but these "
            "must all be whole numbers. Correct the job's threads, or its resources mem_mb and "
            "runtime."
        ) from None


def _submission_of(job: str) -> Submission:
    """Find qcns's record of a submitted cluster job, or raise an InputError if there is none.

    `job` is the text ID:TOKEN that `qcns-cluster submit` printed. TOKEN names the record's files.
    """
    token = job.rpartition(":")[2]
    submission = Submission(token)
    if not submission.file("json").exists():
        raise InputError(
            f"{job} is not a job that qcns-cluster has submitted from this folder. Give the whole "
            "ID:TOKEN that 'qcns-cluster submit' printed, in the folder where it ran."
        )
    return submission
