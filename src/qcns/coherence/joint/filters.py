"""The filters of the joint fit's rows, as weights of the spectrum in narrow cells."""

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
    """The filters are worked out at the `nodes`, which are some of the rows and have `sequences`.

    The sparse (row, node) matrix `spread` interpolates between the nodes of a curve. With up to
    3,000 rows, each is a node.
    """

    nodes: Array
    sequences: Sequences
    spread: sparse.csr_array

    @classmethod
    def of(cls, sequences: Sequences, curve: Array) -> Self:
        """The filters of some rows. `curve` numbers the curve of each, and is −1 for references."""
        rows = np.arange(len(curve))
        stride = -(-len(rows) // _MOST_NODES)
        starts_curve = np.diff(curve, prepend=-2) != 0
        ends_curve = np.diff(curve, append=-2) != 0
        is_node = (rows % stride == 0) | starts_curve | ends_curve | (curve < 0)
        nodes = rows[is_node]

        before = np.cumsum(is_node) - 1
        after = before + ~is_node
        time = sequences.duration
        gap = np.where(is_node, 1, time[nodes[after]] - time[nodes[before]])
        share = (time - time[nodes[before]]) / gap
        places = np.tile(rows, 2), np.append(before, after)
        spread = sparse.csr_array((np.append(1 - share, share), places))
        return cls(nodes, sequences.take("probe", is_node), spread)

    @cached_property
    def peaks(self) -> Array:
        """The main peaks of the sequences, in Hz."""
        return main_peaks(self.sequences)

    @cached_property
    def top(self) -> float:
        """The highest main peak in Hz, leaving out a first point that is far before the second."""
        time = self.sequences.duration
        is_lone = np.append(time[1:] > _LONE_POINT * time[:-1], False)
        peaks = self.sequences.peaks()
        return float(peaks[~is_lone].max() or peaks.max())

    @cached_property
    def edges(self) -> Array:
        """The edges in Hz of the cells, in each of which a spectrum is taken as flat."""
        return cell_edges(self.peaks)

    @cached_property
    def weights(self) -> Array:
        """The (node, cell) matrix from the spectrum in each cell to I_Z."""
        return self.sequences.weights(self.edges)


def main_peaks(sequences: Sequences) -> Array:
    """The main peaks in Hz of the sequences that see the dephasing or, if none does, of all."""
    peaks = sequences.peaks()
    is_seeing = (peaks > 0) & sequences.dephases()
    return peaks[is_seeing] if is_seeing.any() else peaks[peaks > 0]


def cell_centres(edges: Array) -> Array:
    """The frequency in Hz of each of the cells between these edges, which start at 0."""
    return np.sqrt(np.maximum(edges[:-1], edges[1] / 4) * edges[1:])
