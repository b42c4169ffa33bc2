"""How long a run waits for a busy cluster scheduler or a job on hold, and what it prints."""

import math
import os
import shlex
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass

from qcns.errors import InputError
from qcns.pipeline.cluster.dialects import Scheduler, Sighting, State, SubmitFailure, ask
from qcns.progress import over_the_bar

# These times are assumptions about a usual cluster.
_DEFAULT_PATIENCE_MINUTES = 10
_GRACE_SECONDS = 60  # for the last files of a job to cross the network
_SILENCE_SECONDS = 86_400  # long, as a job of unknown state may be alive, and must not run twice
_SHORTEST_PAUSE_SECONDS = 1  # between two tries to submit a job
_LONGEST_PAUSE_SECONDS = 30
_PAUSE_GROWTH = 0.25  # the pause grows by this share of the time that has been waited


def patience_seconds() -> float:
    """The seconds to wait for a scheduler that takes no jobs, or for the release of a held job.

    The environment variable QCNS_PATIENCE_MINUTES sets this time.
    """
    text = os.environ.get("QCNS_PATIENCE_MINUTES") or str(_DEFAULT_PATIENCE_MINUTES)
    try:
        minutes = float(text)
    except ValueError:
        minutes = math.nan
    if math.isnan(minutes) or minutes < 0:
        raise InputError(
            f"QCNS_PATIENCE_MINUTES is '{text}'. Set it to a number, such as 30: the minutes to "
            "wait for a busy cluster scheduler or a held job."
        )
    return 60 * minutes


def say(text: str) -> None:
    """Print "qcns: TEXT" to stderr, in place of any progress bar on that line."""
    print(over_the_bar(f"qcns: {text}"), file=sys.stderr, flush=True)


@dataclass
class Outage:
    """A period in which a cluster's scheduler accepts no job.

    All the jobs of a run share one outage, so the run waits only once. `since` is the time of the
    first failed submission, and None while submissions succeed.
    """

    since: float | None = None

    def pause_after(self, failure: SubmitFailure) -> float | None:
        """The seconds to wait before a job is submitted to the cluster again, after a `failure`.

        Return None to give up, if the failure is permanent or the scheduler has taken no job for
        QCNS_PATIENCE_MINUTES. The pause grows from 1 to 30 seconds, and the first one prints a
        warning.
        """
        if failure.is_permanent:
            return None
        if self.since is None:
            self.since = time.time()
            output = failure.text.strip() or "nothing"
            say(
                f"warning: the scheduler takes no job just now. Trying again for up to "
                f"{patience_seconds() / 60:g} minutes. It said: {output}"
            )
        waited = time.time() - self.since
        if waited > patience_seconds():
            return None
        return min(_SHORTEST_PAUSE_SECONDS + _PAUSE_GROWTH * waited, _LONGEST_PAUSE_SECONDS)


@dataclass
class Watch:
    """The `state` in which a cluster job was last seen, and the time `since` it has been in it."""

    state: str = State.ALIVE
    since: float = 0.0

    def cause_to_give_up(self, job: str, sighting: Sighting) -> str | None:
        """Record the state of an unfinished cluster job, and decide whether it has failed.

        `sighting` is what the scheduler has just said of the job, and `job` is its name in
        messages. It has failed if it cannot be started, or has been on hold, missing or of unknown
        state for too long. Return that cause as text for the user, or None to keep waiting.
        """
        state, details = sighting
        patience = patience_seconds()
        if state != self.state:
            self.state = state
            self.since = time.time()
            if state == State.HELD:
                say(
                    f"warning: job {job} cannot start ({details}). It counts as failed unless that "
                    f"changes within {patience / 60:g} minutes."
                )
        seconds_in_state = time.time() - self.since
        if state == State.STUCK:
            return f"the scheduler could not start it ({details})"
        if state == State.HELD and seconds_in_state >= patience:
            return f"it was kept from starting for {patience / 60:g} minutes ({details})"
        if state == State.GONE and seconds_in_state >= min(_GRACE_SECONDS, patience):
            return (
                "it has left the queue unfinished, as a job does that is cancelled, or that "
                "passes its time or its memory"
            )
        if state == State.SILENT and seconds_in_state >= max(_SILENCE_SECONDS, patience):
            hours = seconds_in_state / 3600
            return f"the scheduler has not told its state for {hours:.0f} hours ({details})"
        return None


def cancel(scheduler: Scheduler, jobs: Sequence[str]) -> int:
    """Ask the cluster's `scheduler` to cancel the jobs with the ids `jobs`, and return how many.

    If the scheduler is down, print the command that cancels the jobs later, and return 0.
    """
    failed_commands = []
    for command in scheduler.cancel_commands(jobs):
        if ask(command).returncode != 0:
            failed_commands.append(shlex.join(command))
    # Most schedulers also fail if one of the jobs has just ended, which does no harm.
    if failed_commands and not scheduler.answers():
        later = "; ".join(failed_commands)
        say(f"warning: the scheduler does not answer. Once it does, cancel the jobs with: {later}")
        return 0
    return len(jobs)
