"""The fixtures that the tests of sweep tables and of their plots share."""

from tests.datasets.sweeps import spectrum, sweep

__all__ = ["spectrum", "sweep"]
