"""Keep Snakemake's scheduler asleep while jobs run."""

import time
from typing import Any


def keep_one_timer(scheduler: Any) -> None:
    """Let the scheduler set a new timer only once its last one is due.

    Each round of scheduling sets a timer for the job rate limit, and each timer starts a round.
    So every finished job would add a round a second for the rest of the run, at a cost that grows
    with the square of the jobs. One timer is enough to keep the limit.
    """
    set_timer = getattr(scheduler, "_schedule_reevalutation", None)  # Snakemake's spelling
    if set_timer is None:
        return
    due = 0.0

    def unless_pending(delay: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + 0.9 * delay  # early, so that the round it starts sets the next
            set_timer(delay)

    scheduler._schedule_reevalutation = unless_pending
