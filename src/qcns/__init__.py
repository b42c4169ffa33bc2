"""Quantum control noise spectroscopy with optimal suppression of dephasing.

Start with `probes`, `simulate`, `reconstruct` and `plot`, which take and return xarray datasets.
The public names load on first use, so that a short job pays only for what it imports.
"""

import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qcns.api.analysis import fit, reconstruct
    from qcns.api.budget import budget, gate_error
    from qcns.api.design import export, filter_functions, plan, probes, sequences
    from qcns.api.plotting import plot
    from qcns.api.simulation import simulate
    from qcns.design.pruning import prune_constraints
    from qcns.errors import InputError, InputWarning
    from qcns.filters.first_order import amplitude_filter, dephasing_filter
    from qcns.filters.higher_order import higher_order_filter
    from qcns.simulation.propagator import propagate

__version__ = "0.2.0"

__all__ = [
    "InputError",
    "InputWarning",
    "amplitude_filter",
    "budget",
    "dephasing_filter",
    "export",
    "filter_functions",
    "fit",
    "gate_error",
    "higher_order_filter",
    "plan",
    "plot",
    "probes",
    "propagate",
    "prune_constraints",
    "reconstruct",
    "sequences",
    "simulate",
]

_HOMES = {
    "probes": "api.design",
    "sequences": "api.design",
    "filter_functions": "api.design",
    "plan": "api.design",
    "export": "api.design",
    "simulate": "api.simulation",
    "reconstruct": "api.analysis",
    "fit": "api.analysis",
    "budget": "api.budget",
    "gate_error": "api.budget",
    "plot": "api.plotting",
    "InputWarning": "errors",
    "InputError": "errors",
    "amplitude_filter": "filters.first_order",
    "dephasing_filter": "filters.first_order",
    "higher_order_filter": "filters.higher_order",
    "propagate": "simulation.propagator",
    "prune_constraints": "design.pruning",
}

# The bytes that each thread of OpenBLAS reserves, which depend on how it was built.
_USUAL_BLAS_BUFFER = 2**25
_LARGEST_BLAS_BUFFER = 2**27


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qcns' has no attribute {name!r}")
    return getattr(import_module(f"qcns.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _fit_threads_to_memory() -> None:
    """Keep OpenBLAS to one thread if one for each core would crowd a limit such as `ulimit -v`.

    NumPy and SciPy each start those threads as they load, and hang or die if there is no room.
    Threads that the user asked for, or that have started already, get a warning with the cure.
    """
    import resource

    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    limit = min((size for size in limits if size != resource.RLIM_INFINITY), default=None)
    if limit is None:
        return
    stack = max(resource.getrlimit(resource.RLIMIT_STACK)[0], 2**23)
    threads = len(os.sched_getaffinity(0))
    if asked := _threads_asked_for():
        threads = min(threads, asked)
        pools = 2
    else:
        pools = sum(name in sys.modules for name in ("numpy", "scipy.linalg"))
        if 2 * (threads - 1) * (stack + _LARGEST_BLAS_BUFFER) > limit / 4:
            os.environ["OPENBLAS_NUM_THREADS"] = "1"
    taken = pools * (threads - 1) * (stack + _USUAL_BLAS_BUFFER)
    if taken > limit / 2:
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


if sys.platform == "linux":
    _fit_threads_to_memory()
