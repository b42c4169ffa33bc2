"""How many cores qcns may use, and how many threads the linear algebra may start on them."""

import os
import sys

# The bytes that each thread of OpenBLAS reserves, which depend on how it was built.
_USUAL_BLAS_BUFFER = 2**25
_LARGEST_BLAS_BUFFER = 2**27
_USUAL_STACK = 2**23  # bytes for each thread
# Assumed shares of the memory limit for the threads. The work itself needs most of the memory.
_SHARE_TO_ALLOW = 1 / 4
_SHARE_TO_WARN_OF = 1 / 2
_OWNERS_OF_POOLS = ("numpy", "scipy.linalg")  # each brings an OpenBLAS of its own
# Where schedulers state a job's cores. Some count those on all its nodes, so the least is taken.
SCHEDULER_VARIABLES = (
    "SLURM_CPUS_PER_TASK",  # Slurm, if the job asked with --cpus-per-task
    "SLURM_CPUS_ON_NODE",  # Slurm, always
    "NSLOTS",  # Grid Engine, on all nodes
    "NCPUS",  # PBS Pro and OpenPBS
    "PBS_NUM_PPN",  # Torque
    "PBS_NP",  # Torque, on all nodes
    "LSB_DJOB_NUMPROC",  # LSF, on all nodes
)


def granted_cores() -> int:
    """The number of cores that this process may use.

    joblib knows the CPU affinity and a container's quota. But many schedulers set neither, and
    only state the job's share of the node in its environment.
    """
    from joblib import cpu_count  # slow to import

    counts = [_count_in(variable) for variable in SCHEDULER_VARIABLES]
    stated = [count for count in counts if count]
    return min([cpu_count(), *stated])


def fit_threads_to_memory() -> None:
    """Limit OpenBLAS to one thread, if a memory limit (`ulimit -v`) is tight for one per core.

    NumPy and SciPy each start those threads as they load, and hang or die if there is no room.
    Threads that the user asked for, or that have started already, are left alone. If they may not
    fit, a warning says what to set.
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
    # `pools` counts the thread pools whose size this function cannot change.
    if asked:
        threads = min(threads, asked)
        pools = len(_OWNERS_OF_POOLS)
    else:
        pools = sum(name in sys.modules for name in _OWNERS_OF_POOLS)  # those that have started
        at_worst = len(_OWNERS_OF_POOLS) * (threads - 1) * (stack + _LARGEST_BLAS_BUFFER)
        if at_worst > _SHARE_TO_ALLOW * limit:
            os.environ["OPENBLAS_NUM_THREADS"] = "1"
    taken = pools * (threads - 1) * (stack + _USUAL_BLAS_BUFFER)
    if taken > _SHARE_TO_WARN_OF * limit:
        from qcns.errors import warn

        warn(
            f"{threads} threads for linear algebra take about {taken / 1e9:.1f} GB, and this "
            f"process may use {limit / 1e9:.1f} GB, so it may hang or run out of memory. Set "
            "OPENBLAS_NUM_THREADS=1 before Python starts, or raise the memory limit (ulimit -v)."
        )


def _threads_asked_for() -> int | None:
    """The number of threads that the environment sets for OpenBLAS, or None if it sets none."""
    for name in ("OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "OMP_NUM_THREADS"):
        threads = _count_in(name)
        if threads:
            return threads
    return None


def _count_in(variable: str) -> int:
    """The first whole number of the list in an environment variable, or 0 if there is none."""
    first = os.environ.get(variable, "").partition(",")[0].strip()
    return int(first) if first.isdecimal() else 0
