"""The filter functions of decay sequences, as weights of the spectrum in narrow frequency cells."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from qcns.arrays import Array
from qcns.datasets.sequences import Sequences
from qcns.filters.sequences import cell_edges

_MOST_NODES = 3000  # rows whose filters are worked out; those between them are interpolated
_LONE_POINT = 5  # the ratio of two times past which their peaks leave five bins between them


@dataclass(frozen=True)
class CurveFilters:
    """The filter functions of the points of some decay curves.

    To save time, they are computed only for the points at the positions `nodes`, which have these
    `sequences`. The sparse (point, node) matrix `interpolation` gives the points between the nodes
    of a curve. With up to 3,000 points, each is a node.
    """

    nodes: Array
    sequences: Sequences
    interpolation: sparse.csr_array

    @classmethod
    def of(cls, sequences: Sequences, curve: Array) -> Self:
        """Set up the filter functions of data points that were measured with these `sequences`.

        `curve` is the number of each point's decay curve, and is −1 for a calibration point.
        """
        rows = np.arange(len(curve))
        stride = math.ceil(len(rows) / _MOST_NODES)
        starts_curve = np.diff(curve, prepend=-2) != 0
        ends_curve = np.diff(curve, append=-2) != 0
        is_node = (rows % stride == 0) | starts_curve | ends_curve | (curve < 0)
        nodes = rows[is_node]

        before = np.cumsum(is_node) - 1
        after = np.where(is_node, before, before + 1)
        time = sequences.duration
        gap = np.where(is_node, 1, time[nodes[after]] - time[nodes[before]])
        share = (time - time[nodes[before]]) / gap
        places = np.tile(rows, 2), np.append(before, after)
        interpolation = sparse.csr_array((np.append(1 - share, share), places))
        return cls(nodes, sequences.take("probe", is_node), interpolation)

    @cached_property
    def peaks(self) -> Array:
        """The frequencies in Hz of the main peaks of the sequences' filter functions."""
        return main_peaks(self.sequences)

    @cached_property
    def highest_peak(self) -> float:
        """The top of the measured band in Hz, which is the highest main peak of the filters.

        A curve's first point does not count if its time is far shorter than that of the second.
        """
        time = self.sequences.duration
        is_lone = np.append(time[1:] > _LONE_POINT * time[:-1], False)
        peaks = self.sequences.peaks()
        return float(peaks[~is_lone].max() or peaks.max())

    @cached_property
    def edges(self) -> Array:
        """The edges in Hz of the frequency cells, in each of which a spectrum is taken as flat."""
        return cell_edges(self.peaks)

    @cached_property
    def weights(self) -> Array:
        """The matrix from the spectrum S in each frequency cell to the overlaps I_Z = 2 ∫ S F df.

        It is (node, cell), where a node is a data point whose filter F is computed, not
        interpolated.
        """
        return self.sequences.weights(self.edges)


def main_peaks(sequences: Sequences) -> Array:
    """The frequencies in Hz of the filters' main peaks, for the sequences that see the dephasing.

    If all are T1 sequences, their nominal peaks are given instead.
    """
    peaks = sequences.peaks()
    is_seeing = (peaks > 0) & sequences.dephases()
    return peaks[is_seeing] if is_seeing.any() else peaks[peaks > 0]


def cell_centres(edges: Array) -> Array:
    """The geometric centre in Hz of each cell between these `edges`.

    The first cell starts at 0, and its centre is taken at half of its upper edge.
    """
    return np.sqrt(np.maximum(edges[:-1], edges[1] / 4) * edges[1:])
