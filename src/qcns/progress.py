"""Progress reports of long jobs."""

import logging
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
    """Yield the items, and log the time left once every `interval` seconds."""
    started = reported = clock()
    for done, item in enumerate(items, 1):
        yield item
        now = clock()
        if now - reported >= interval and done < len(items):
            left = timedelta(seconds=round((now - started) / done * (len(items) - done)))
            _log.info("%d of %d %s done, about %s left", done, len(items), noun, left)
            reported = now
