"""Progress reports of long jobs."""

import logging
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from typing import TypeVar

T = TypeVar("T")
_log = logging.getLogger("qcns")
_SECONDS_BEFORE_A_BAR = 1.5  # so that a quick call shows no bar


def with_progress(
    items: Sequence[T],
    noun: str,
    interval: float = 10,
    clock: Callable[[], float] = time.monotonic,
) -> Iterator[T]:
    """Yield the items, and log the time left once every `interval` seconds.

    `noun` names the items in the reports, and `clock` returns the time in s. If no logging handler
    is set up, and qcns runs in a notebook or a terminal, a slow loop shows a progress bar instead.
    """
    if not _log.hasHandlers() and _is_interactive():
        from tqdm import tqdm

        yield from tqdm(items, desc=noun, delay=_SECONDS_BEFORE_A_BAR, leave=False, unit="")
        return
    started = clock()
    reported = started
    for done, item in enumerate(items, 1):
        yield item
        now = clock()
        if now - reported >= interval and done < len(items):
            seconds_per_item = (now - started) / done
            left = timedelta(seconds=round(seconds_per_item * (len(items) - done)))
            _log.info("%d of %d %s done, about %s left", done, len(items), noun, left)
            reported = now


def _is_interactive() -> bool:
    """Whether qcns runs in a notebook or a terminal, which can show a progress bar."""
    return "ipykernel" in sys.modules or sys.stderr.isatty()


def over_the_bar(line: str) -> str:
    """Return a `line` for stderr, with the code in front that erases a progress bar.

    If stderr is not a terminal, the line is returned unchanged.
    """
    return f"\r\x1b[K{line}" if sys.stderr.isatty() else line
