"""The filter functions of Ramsey, echo and CPMG sequences, on a fine grid of frequencies.

A filter function says how strongly noise at each frequency makes the coherence decay. Its integral
over each interval, or cell, of the grid is the weight of the noise spectrum there.
"""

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
    """The filter functions, or sensitivities to noise by frequency, of the points of decay curves.

    To save time, they are computed only for the points at the positions `nodes`, whose pulse
    sequences are in `sequences`. The sparse (point, node) matrix `interpolation` gives the values
    for the other points from those. With up to 3,000 points, all are computed.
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
        """The frequency in Hz at which each pulse sequence is most sensitive to dephasing."""
        return main_peaks(self.sequences)

    @cached_property
    def highest_peak(self) -> float:
        """The highest frequency in Hz that the decay curves measure directly.

        It is the highest of the frequencies to which their pulse sequences are most sensitive. A
        curve's first point does not count if its time is far shorter than that of the second.
        """
        time = self.sequences.duration
        is_lone = np.append(time[1:] > _LONE_POINT * time[:-1], False)
        peaks = self.sequences.peaks()
        return float(peaks[~is_lone].max() or peaks.max())

    @cached_property
    def edges(self) -> Array:
        """The edges in Hz of the fine frequency grid on which the noise spectrum is integrated.

        The spectrum is taken as constant between each two neighbouring edges.
        """
        return cell_edges(self.peaks)

    @cached_property
    def weights(self) -> Array:
        """The matrix that turns a dephasing spectrum S into the integrals I_Z = 2 ∫ S F df.

        F is a data point's filter function, and its coherence decays as exp(−2 I_Z). There is a row
        for each point whose F is computed and not interpolated, and a column for each interval of
        the frequency grid.
        """
        return self.sequences.weights(self.edges)


def main_peaks(sequences: Sequences) -> Array:
    """The frequency in Hz at which each pulse sequence is most sensitive to dephasing noise.

    Sequences of no duration are left out, and so are T1 sequences, which feel no dephasing. If
    there are only T1 sequences, each gives 1/(2T) for its duration T.
    """
    peaks = sequences.peaks()
    is_seeing = (peaks > 0) & sequences.dephases()
    return peaks[is_seeing] if is_seeing.any() else peaks[peaks > 0]


def cell_centres(edges: Array) -> Array:
    """The geometric centre in Hz of each interval of a frequency grid with these `edges`.

    The first interval starts at 0, and its centre is taken at half of its upper edge.
    """
    return np.sqrt(np.maximum(edges[:-1], edges[1] / 4) * edges[1:])
