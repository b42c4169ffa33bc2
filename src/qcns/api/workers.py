"""Running the analyses of many data sets in parallel, on no more than the allowed cores.

The worker processes end when the main qcns process does.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from qcns.errors import InputError
from qcns.progress import with_progress

T = TypeVar("T")

_FEWEST_FOR_WORKERS = 8  # data sets; fewer are done before a second process has started
_WATCH_INTERVAL_S = 0.2  # far less than the time that a scheduler gives a job to end


def shared_out(
    work: Callable[..., T], arguments: Iterable[tuple[Any, ...]], count: int, cores: int
) -> list[T]:
    """Call `work` for each of `count` data sets, on up to `cores` processes, and list the results.

    `arguments` has a tuple for each call, and the results keep that order. Each data set gets one
    thread, with workers or without. So not even the rounding of a result depends on `cores`.
    """
    if cores == 1 or count < _FEWEST_FOR_WORKERS:
        with threads_at_most(1):
            return _collected((work(*values) for values in arguments), count)
    try:
        return _from_workers(work, arguments, count, min(cores, count))
    except BrokenExecutor:
        raise InputError(
            "a process that analysed data sets was killed, most likely for lack of memory. Ask for "
            "more memory, or use fewer cores, as in --cores 2 or cores=2."
        ) from None


@contextmanager
def threads_at_most(cores: int) -> Iterator[None]:
    """Within this block, limit the process's linear algebra to at most `cores` threads."""
    import scipy.linalg  # noqa: F401 (only a library that is loaded can be limited)
    from threadpoolctl import ThreadpoolController

    pools = ThreadpoolController()
    too_large = [pool["filepath"] for pool in pools.info() if pool["num_threads"] > cores]
    with pools.select(filepath=too_large).limit(limits=cores):
        yield


def _from_workers(
    work: Callable[..., T], arguments: Iterable[tuple[Any, ...]], count: int, workers: int
) -> list[T]:
    """Call `work` on each tuple of `arguments` in worker processes, and list the results."""
    from joblib import Parallel, delayed, parallel_config  # slow to import

    with parallel_config("loky", inner_max_num_threads=1), _quiet_trackers():
        pool = Parallel(
            workers, return_as="generator", initializer=_start_worker, initargs=(os.getpid(),)
        )
        results = pool(delayed(work)(*values) for values in arguments)
    with closing(results):  # which ends the workers if Ctrl-C comes between two results
        return _collected(results, count)


def _collected(results: Iterable[T], count: int) -> list[T]:
    """Gather the results of `count` data sets into a list as they arrive, and show the progress."""
    steps = with_progress(range(count), "data sets")
    return [result for _, result in zip(steps, results, strict=True)]


@contextmanager
def _quiet_trackers() -> Iterator[None]:
    """Silence the clean-up warnings of the resource trackers that joblib starts in this block.

    If qcns is killed, the trackers free its shared memory, and then end. Their warning about that
    would look like the cause in a job's log.
    """
    earlier_filters = os.environ.get("PYTHONWARNINGS")
    filters = [earlier_filters, "ignore:resource_tracker:UserWarning"]
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))
    try:
        yield
    finally:
        if earlier_filters is None:
            os.environ.pop("PYTHONWARNINGS", None)
        else:
            os.environ["PYTHONWARNINGS"] = earlier_filters


def _start_worker(parent: int) -> None:
    """Make a new worker end with its parent.

    The worker watches for that itself, since a parent cannot act on SIGKILL, and since the
    parent's signal handlers belong to the user.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for all
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """Wait until the process with the id `parent` has ended, and then end this worker process."""
    if sys.platform == "win32":  # where a process keeps the id of a parent that has ended
        from multiprocessing import parent_process

        parent_process().join()
    else:
        while os.getppid() == parent:
            time.sleep(_WATCH_INTERVAL_S)
    os._exit(1)  # a worker writes no result, so it has nothing to finish
