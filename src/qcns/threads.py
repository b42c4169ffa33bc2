"""How many threads the linear algebra may start, on a node with many cores and little memory."""

import os
import sys

# The bytes that each thread of OpenBLAS reserves, which depend on how it was built.
_USUAL_BLAS_BUFFER = 2**25
_LARGEST_BLAS_BUFFER = 2**27
_USUAL_STACK = 2**23
# Assumed shares of the limit: the work itself needs most of it.
_SHARE_TO_ALLOW = 1 / 4
_SHARE_TO_WARN_OF = 1 / 2
_OWNERS_OF_POOLS = ("numpy", "scipy.linalg")  # each brings an OpenBLAS of its own


def fit_threads_to_memory() -> None:
    """Keep OpenBLAS to one thread if one for each core would crowd a limit such as `ulimit -v`.

    NumPy and SciPy each start those threads as they load, and hang or die if there is no room.
    Threads that the user asked for, or that have started already, get a warning with the cure.
    """
    if sys.platform != "linux":
        return
    import resource

    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    limit = min((size for size in limits if size != resource.RLIM_INFINITY), default=None)
    if limit is None:
        return
    stack = max(resource.getrlimit(resource.RLIMIT_STACK)[0], _USUAL_STACK)
    threads = len(os.sched_getaffinity(0))
    asked = _threads_asked_for()
    if asked:
        threads = min(threads, asked)
        pools = len(_OWNERS_OF_POOLS)
    else:
        pools = sum(name in sys.modules for name in _OWNERS_OF_POOLS)  # too late to keep small
        at_worst = len(_OWNERS_OF_POOLS) * (threads - 1) * (stack + _LARGEST_BLAS_BUFFER)
        if at_worst > _SHARE_TO_ALLOW * limit:
            os.environ["OPENBLAS_NUM_THREADS"] = "1"
    taken = pools * (threads - 1) * (stack + _USUAL_BLAS_BUFFER)
    if taken > _SHARE_TO_WARN_OF * limit:
        from qcns.errors import warn

        warn(
            f"{threads} threads for linear algebra take about {taken / 1e9:.1f} GB, and this "
            f"process may use {limit / 1e9:.1f} GB, so it may hang or run out of memory. Set "
            "OPENBLAS_NUM_THREADS=1 before Python starts, or raise the limit."
        )


def _threads_asked_for() -> int | None:
    """The number of threads that OpenBLAS will find in the environment."""
    for name in ("OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "OMP_NUM_THREADS"):
        outermost = os.environ.get(name, "").partition(",")[0].strip()
        if outermost.isdecimal() and int(outermost):
            return int(outermost)
    return None
