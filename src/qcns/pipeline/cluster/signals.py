"""What a run on a cluster prints and does when it gets Ctrl-C or SIGTERM."""

import math
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from types import FrameType

from qcns.pipeline.cluster.patience import say

_SECONDS_TO_CANCEL = 60  # after which Ctrl-C works again, in case the cancelling hangs


def answer_signals() -> None:
    """Make Ctrl-C and SIGTERM print what happens to the cluster jobs of the run.

    A second Ctrl-C is ignored for a minute, so that it cannot cut the cancelling of the jobs short.
    """
    first_press_time = -math.inf

    def on_ctrl_c() -> bool:
        nonlocal first_press_time
        if time.monotonic() - first_press_time < _SECONDS_TO_CANCEL:
            return False
        first_press_time = time.monotonic()
        _say_in_handler("stopping, and cancelling the jobs in the queue.")
        return True

    def on_sigterm() -> bool:
        _say_in_handler(
            "submitting no more jobs, and waiting for those in the queue. Ctrl-C cancels them."
        )
        return True

    _call_before_handler(signal.SIGINT, on_ctrl_c)
    _call_before_handler(signal.SIGTERM, on_sigterm)


def _call_before_handler(number: signal.Signals, callback: Callable[[], bool]) -> None:
    """Make a signal call `callback` first, and its existing handler only if that returns True."""
    existing_handler = signal.getsignal(number)
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not callable(existing_handler) or not is_main_thread:
        return

    def handler(received: int, frame: FrameType | None) -> None:
        if callback():
            existing_handler(received, frame)

    signal.signal(number, handler)


def _say_in_handler(text: str) -> None:
    """Print a message from a signal handler, unless the signal has interrupted another print."""
    with suppress(RuntimeError):
        say(text)
