"""A released import path, which the example of the first release uses."""

from qcns.datasets.sheet import counts_sheet

__all__ = ["counts_sheet"]
