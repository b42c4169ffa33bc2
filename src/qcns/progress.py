"""Progress reports of long jobs."""

import logging
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from typing import TypeVar

T = TypeVar("T")
_log = logging.getLogger("qcns")


def with_progress(
    items: Sequence[T],
    noun: str,
    interval: float = 10,
    clock: Callable[[], float] = time.monotonic,
) -> Iterator[T]:
    """Yield the items, and log the time left once every `interval` seconds.

    Where nothing listens to the log, a notebook or a terminal gets a bar for a call that is slow.
    """
    if not _log.hasHandlers() and ("ipykernel" in sys.modules or sys.stderr.isatty()):
        from tqdm import tqdm

        yield from tqdm(items, desc=noun, delay=1.5, leave=False, unit="")
        return
    started = reported = clock()
    for done, item in enumerate(items, 1):
        yield item
        now = clock()
        if now - reported >= interval and done < len(items):
            left = timedelta(seconds=round((now - started) / done * (len(items) - done)))
            _log.info("%d of %d %s done, about %s left", done, len(items), noun, left)
            reported = now


def over_the_bar(line: str) -> str:
    """A line for stderr, which on a terminal first erases any progress bar."""
    return f"\r\x1b[K{line}" if sys.stderr.isatty() else line
