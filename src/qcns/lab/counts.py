"""Keeps `qcns.lab.counts.counts_sheet` importable, since the first release's example uses it."""

from qcns.datasets.sheet import counts_sheet

__all__ = ["counts_sheet"]
