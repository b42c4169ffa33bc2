"""Keep Snakemake's job scheduler from waking needlessly, and wasting CPU time, while jobs run.

A run with many jobs would otherwise lose much of a core to scheduling. This module patches a
private method of Snakemake. The only documented remedy, a longer time in `--max-jobs-per-timespan`,
merely reduces the waste, and delays the end of every run.
"""

import time
from typing import Any

# A timer counts as pending for this share of its delay. The share is below 1, so that the round
# of scheduling that a timer starts can always set the next timer.
_PENDING_SHARE = 0.9


def keep_one_timer(scheduler: Any) -> None:
    """Let Snakemake's `scheduler` set a new wake-up timer only when its last one is due.

    Each round of scheduling sets a timer for the job rate limit, and each timer starts a round.
    So every finished job would add a round a second for the rest of the run, at a cost that grows
    with the square of the number of jobs. One timer is enough to keep the rate limit.
    """
    set_timer = getattr(scheduler, "_schedule_reevalutation", None)  # Snakemake's spelling
    if set_timer is None:
        return
    pending_until = 0.0

    def set_timer_unless_pending(delay: float) -> None:
        nonlocal pending_until
        if time.monotonic() >= pending_until:
            pending_until = time.monotonic() + _PENDING_SHARE * delay
            set_timer(delay)

    scheduler._schedule_reevalutation = set_timer_unless_pending
