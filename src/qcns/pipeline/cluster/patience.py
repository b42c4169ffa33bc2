"""How long a run waits for a scheduler or a job, and what it says meanwhile."""

import math
import os
import shlex
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass

from qcns.errors import InputError
from qcns.pipeline.cluster.dialects import Scheduler, Sighting, State, ask, is_refusal
from qcns.progress import over_the_bar

_DEFAULT_MINUTES = 10
_GRACE_SECONDS = 60  # for the last files of a job to cross the network
_SILENCE_SECONDS = 86_400  # a job that may be alive is not lightly submitted again
_LONGEST_PAUSE_SECONDS = 30


def patience_seconds() -> float:
    """How long to wait for a scheduler that takes no jobs, or for the release of a held job."""
    text = os.environ.get("QCNS_PATIENCE_MINUTES") or str(_DEFAULT_MINUTES)
    try:
        minutes = float(text)
    except ValueError:
        minutes = math.nan
    if not minutes >= 0:
        raise InputError(f"QCNS_PATIENCE_MINUTES is '{text}'. Set it to a number, such as 30.")
    return 60 * minutes


def say(text: str) -> None:
    print(over_the_bar(f"qcns: {text}"), file=sys.stderr, flush=True)


@dataclass
class Outage:
    """A spell in which every submission fails. The jobs of a run share one, and so wait only once.

    `since` is the time of its first failure, and None while submissions succeed.
    """

    since: float | None = None

    def pause_after(self, said: str) -> float | None:
        """The seconds to wait after a submission has failed with these words. None gives it up."""
        if is_refusal(said):
            return None
        if self.since is None:
            self.since = time.time()
            say(
                f"warning: the scheduler takes no job just now. Trying again for up to "
                f"{patience_seconds() / 60:g} minutes. It said: {said.strip() or 'nothing'}"
            )
        waited = time.time() - self.since
        if waited > patience_seconds():
            return None
        return min(1 + waited / 4, _LONGEST_PAUSE_SECONDS)


@dataclass
class Watch:
    """The state in which a job was last seen, and the time since which it has been in it."""

    state: str = State.ALIVE
    since: float = 0.0

    def cause_to_give_up(self, job: str, sighting: Sighting) -> str | None:
        """Note a new sighting of a job that has not finished. None means: keep waiting for it."""
        state, words = sighting
        patience = patience_seconds()
        if state != self.state:
            self.state = state
            self.since = time.time()
            if state == State.HELD:
                say(
                    f"warning: job {job} cannot start ({words}). It counts as failed unless that "
                    f"changes within {patience / 60:g} minutes."
                )
        lasted = time.time() - self.since
        if state == State.STUCK:
            return f"the scheduler could not start it ({words})"
        if state == State.HELD and lasted >= patience:
            return f"it was kept from starting for {patience / 60:g} minutes ({words})"
        if state == State.GONE and lasted >= min(_GRACE_SECONDS, patience):
            return (
                "it has left the queue unfinished, as a job does that is cancelled, or that "
                "passes its time or its memory"
            )
        if state == State.SILENT and lasted >= max(_SILENCE_SECONDS, patience):
            return f"the scheduler has not told its state for {lasted / 3600:.0f} hours ({words})"
        return None


def cancel(scheduler: Scheduler, jobs: Sequence[str]) -> int:
    """Take these jobs out of the queue and count them, or else say how to do it later."""
    commands = scheduler.cancel_commands(jobs)
    failed = [command for command in commands if ask(command).returncode]
    # Most schedulers also fail if one of the jobs has just ended, which does no harm.
    if failed and not scheduler.answers():
        later = "; ".join(map(shlex.join, failed))
        say(f"warning: the scheduler does not answer. Once it does, cancel the jobs with: {later}")
        return 0
    return len(jobs)
