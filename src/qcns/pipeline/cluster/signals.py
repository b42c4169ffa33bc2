"""What a run on a cluster says and does when it is told to stop."""

import math
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from qcns.pipeline.cluster.patience import say

_SECONDS_TO_CANCEL = 60  # after which Ctrl-C works again, in case the cancelling hangs


def answer_signals() -> None:
    """Say what Ctrl-C and SIGTERM do, and let no second Ctrl-C cut the cancelling short."""
    first_press = -math.inf

    def is_first_press() -> bool:
        nonlocal first_press
        if time.monotonic() - first_press < _SECONDS_TO_CANCEL:
            return False
        first_press = time.monotonic()
        _tell("stopping, and cancelling the jobs in the queue.")
        return True

    def tell_of_waiting() -> bool:
        _tell("submitting no more jobs, and waiting for those in the queue. Ctrl-C cancels them.")
        return True

    _put_before(signal.SIGINT, is_first_press)
    _put_before(signal.SIGTERM, tell_of_waiting)


def _put_before(number: signal.Signals, passes_on: Callable[[], bool]) -> None:
    """The signal's present handler runs only if `passes_on` says so."""
    present = signal.getsignal(number)
    if callable(present) and threading.current_thread() is threading.main_thread():
        signal.signal(number, lambda *details: present(*details) if passes_on() else None)


def _tell(text: str) -> None:
    with suppress(RuntimeError):  # the signal has come in the middle of a print
        say(text)
