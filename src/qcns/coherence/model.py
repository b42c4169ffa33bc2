"""Decay curves as rows of the one model.

A point reads lopsided·offset + contrast·e^(−2 I_Z − share·T/T1)·cos(2πfT + φ). No logarithm is
taken of the data, so a curve that has decayed to nothing, or below, adds no bias.

Rows that share a contrast and an offset form a *scale*. All counts are one scale, and so are all
coherences. An analog file with references is one, and any other analog curve has its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qcns.arrays import Array
from qcns.datasets.points import Points
from qcns.datasets.sequences import Sequences
from qcns.filters.sequences import cell_edges
from qcns.qubit import ReadoutError
from qcns.qubit.readings import Linear, Model, Term, fringes, relaxation, static_dephasing

_MOST_NODES = 3000  # rows whose filters are worked out; those between them are interpolated


class Scales(NamedTuple):
    """The scale of each row, and each scale's `offset` and `contrast` as they are known before the
    fit. A scale that nothing tells `is_open`. One that `is_stated` is good to a hundredth.
    """

    of_row: Array
    offset: Array
    contrast: Array
    is_open: Array
    is_stated: Array

    @classmethod
    def of(cls, points: Points) -> Self:
        is_analog = points.kind == "analog"
        has_references = np.isin(points.file, points.file[points.is_reference])
        # Labs count either state in a T1 curve, so only analog references can give its scale.
        is_open = np.where(is_analog, ~has_references, ~points.sequences.dephases())
        is_open &= ~points.is_reference
        within = np.where(is_open, points.curve, np.where(is_analog, points.file, 0))
        keys = np.stack([is_open, is_analog, points.kind == "coherence", within])
        _, first, of_row = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        stated, of_row = points.readout or ReadoutError(), of_row.ravel()
        is_counted = (points.kind[first] == "counts") & ~is_open[first]
        offset, contrast = 2 * stated.offset * is_counted, np.where(is_counted, stated.contrast, 1)
        is_stated = is_counted & bool(points.readout) | (points.kind[first] == "coherence")
        for scale in range(len(first)):
            rows = points.is_reference & (of_row == scale)
            if len(set(signs := points.lopsided[rows])) > 1:
                ends = [points.value[rows][signs == sign].mean() for sign in (1, -1)]
                offset[scale], contrast[scale] = (ends[0] - ends[1]) / 2, np.mean(ends)
                is_stated[scale] = False
        return cls(of_row, offset, contrast, is_open[first], is_stated & ~is_open[first])


@dataclass(frozen=True)
class CurveRows:
    """The points, with what the fit has settled about each curve.

    A row's signal is contrast·(`rest` + `swing`·W). `swing` is −1 for a curve that is inverted. A
    T1 curve between references runs from one of them to the other, so it has a `rest` of ±1 and a
    `swing` of ∓2. `fringed` lists the curves that have fringes.
    """

    points: Points
    scales: Scales
    swing: Array
    rest: Array
    fringed: Array

    def model(self, noise: Sequence[Term], own: Sequence[int]) -> Model:
        """The model with these terms for 2 I_Z. The curves in `own` leave their shared scale."""
        sequences, points = self.points.sequences, self.points
        members = self.scales.of_row[:, None] == np.arange(len(self.scales.contrast))
        changes = [("contrast", "offset", members)]
        changes += [(*own_scale_names(x), (points.curve == x)[:, None]) for x in own]
        return Model(
            decay=[
                relaxation(sequences.duration, sequences.relaxation_shares()),
                static_dephasing(sequences.duration * sequences.is_ramsey()),
                *noise,
            ],
            angle=fringes(sequences.duration, points.curve[:, None] == self.fringed),
            contrast=[Linear(name, self.swing[:, None] * rows) for name, _, rows in changes],
            offset=[Linear(name, self.rest[:, None] * rows) for name, _, rows in changes]
            + [Linear(name, points.lopsided[:, None] * rows) for _, name, rows in changes],
        )


def own_scale_names(curve: int) -> tuple[str, str]:
    """The parameters by which a curve's contrast and offset differ from the shared ones."""
    return f"curve[{curve}].contrast", f"curve[{curve}].offset"


@dataclass(frozen=True)
class CurveFilters:
    """The filters of the points. They are worked out at the `nodes`, which are rows of the points.

    The sparse (row, node) matrix `spread` interpolates between the nodes of a curve. With up to
    3,000 points, each is a node.
    """

    nodes: Array
    sequences: Sequences
    spread: sparse.csr_array

    @classmethod
    def of(cls, points: Points) -> Self:
        rows, time = np.arange(len(points.value)), points.sequences.duration
        is_node = rows % -(-len(rows) // _MOST_NODES) == 0
        is_end = np.diff(points.curve, prepend=-2, append=-2) != 0
        is_node |= is_end[1:] | is_end[:-1] | points.is_reference
        nodes, before = rows[is_node], np.cumsum(is_node) - 1
        after = before + ~is_node
        share = (time - time[nodes[before]]) / (time[nodes[after]] - time[nodes[before]] + is_node)
        places = np.tile(rows, 2), np.append(before, after)
        spread = sparse.csr_array((np.append(1 - share, share), places))
        return cls(nodes, points.sequences.take("probe", is_node), spread)

    @cached_property
    def peaks(self) -> Array:
        """The main peaks in Hz of the sequences that see the dephasing or, if none does, of all."""
        peaks = self.sequences.peaks()
        seeing = (peaks > 0) & self.sequences.dephases()
        return peaks[seeing if seeing.any() else peaks > 0]

    @cached_property
    def edges(self) -> Array:
        """The edges in Hz of the cells, in each of which a spectrum is taken as flat."""
        return cell_edges(self.peaks)

    @cached_property
    def weights(self) -> Array:
        """The (node, cell) matrix from the spectrum in each cell to I_Z."""
        return self.sequences.weights(self.edges)


def cell_centres(edges: Array) -> Array:
    """The frequency in Hz of each of the cells between these edges, which start at 0."""
    return np.sqrt(np.maximum(edges[:-1], edges[1] / 4) * edges[1:])
