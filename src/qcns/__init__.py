"""Quantum control noise spectroscopy with optimal suppression of dephasing.

The public names load on first use, so that a short job pays only for what it imports.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qcns.design.pruning import prune_constraints
    from qcns.errors import InputError
    from qcns.filters.first_order import amplitude_filter, dephasing_filter
    from qcns.filters.higher_order import higher_order_filter
    from qcns.simulation.propagator import propagate

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "amplitude_filter",
    "dephasing_filter",
    "higher_order_filter",
    "propagate",
    "prune_constraints",
]

_HOMES = {
    "InputError": "errors",
    "amplitude_filter": "filters.first_order",
    "dephasing_filter": "filters.first_order",
    "higher_order_filter": "filters.higher_order",
    "propagate": "simulation.propagator",
    "prune_constraints": "design.pruning",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qcns' has no attribute {name!r}")
    return getattr(import_module(f"qcns.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
