"""Quantum control noise spectroscopy with optimal suppression of dephasing.

Start with `probes`, `simulate`, `reconstruct` and `plot`, which take and return xarray datasets.
The public names load on first use, so that a short job pays only for what it imports.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qcns.threads import fit_threads_to_memory

if TYPE_CHECKING:
    from qcns.api.analysis import fit, reconstruct
    from qcns.api.budget import budget, gate_error
    from qcns.api.export import export
    from qcns.api.filter_functions import filter_functions
    from qcns.api.planning import plan
    from qcns.api.plotting import plot
    from qcns.api.probes import probes, sequences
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

# The module that defines each public name.
_HOMES = {
    "probes": "api.probes",
    "sequences": "api.probes",
    "filter_functions": "api.filter_functions",
    "plan": "api.planning",
    "export": "api.export",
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


def __getattr__(name: str) -> Any:
    """Import a public name, such as `qcns.reconstruct`, when a program first asks for it."""
    if name not in _HOMES:
        raise AttributeError(f"module 'qcns' has no attribute {name!r}")
    return getattr(import_module(f"qcns.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    """The public names of qcns for tab completion, including those not imported yet."""
    return [*__all__, "__version__"]


fit_threads_to_memory()
