"""The Rabi limit as linear constraints on the DPSS coefficients x, in Ω = Ω_max Σ x·basis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.records import Record, variable
from qcns.datasets.waveforms import frequency_variable, probe_variable
from qcns.design.bases import Bases
from qcns.progress import with_progress


@dataclass(frozen=True, kw_only=True, eq=False)
class Constraints(Record):
    """The pruned rows of each modulation frequency, and the box that they improve on."""

    title = "Pruned Rabi-limit constraints"
    probe: Array = probe_variable()
    modulation_frequency: Array = frequency_variable()
    normal: Array = variable(
        "probe constraint coefficient", "1", "normal.x <= 1, cosines first, padded with NaN"
    )
    constraint_count: Array = variable("probe", "1", "rows after pruning")
    full_count: int = variable("", "1", "rows before pruning")
    box_half_width: Array = variable("coefficient", "1", "bound on |x| of the box constraints")
    epsilon: float = variable("", "1", "pruning tolerance")

    def rows(self, position: int) -> Array:
        """The (row, coefficient) normals of one probe, without the padding."""
        return self.normal[position, : self.constraint_count[position]]


def rabi_limit_rows(basis: Array) -> Array:
    """The 2N rows of ±Ω(t) ≤ Ω_max, for a (coefficient, time) basis."""
    return np.concatenate([basis.T, -basis.T])


def box_half_widths(dpss: Array) -> Array:
    """The bounds 1/(2K max|v_k|) that keep each of the 2K terms to its share of the limit."""
    return np.tile(1 / (2 * len(dpss) * np.abs(dpss).max(axis=1)), 2)


def shuffle_seed(seed: int, cycles: int) -> int:
    """A seed for one frequency, so that its rows do not depend on its batch."""
    return int(np.random.SeedSequence(seed, spawn_key=(cycles,)).generate_state(1)[0])


def prune_frequencies(
    bases: Bases, probes: Sequence[int], epsilon: float, seed: int
) -> Constraints:
    """Run Algorithm 1 for each probe number M, whose modulation frequency is M/T."""
    from qcns.design.pruning import prune_constraints  # Numba is slow to import

    pruned = {
        m: prune_constraints(rabi_limit_rows(bases.modulated(m)), epsilon, shuffle_seed(seed, m))
        for m in with_progress(probes, "frequencies")
    }
    probe = np.array(list(pruned))
    return Constraints(
        probe=probe,
        modulation_frequency=probe / (bases.dt * len(bases.time)),
        normal=_padded(list(pruned.values())),
        constraint_count=np.array([len(rows) for rows in pruned.values()]),
        full_count=2 * len(bases.time),
        box_half_width=box_half_widths(bases.dpss),
        epsilon=epsilon,
    )


def join_constraints(batches: Sequence[Constraints]) -> Constraints:
    """The batches, one after another."""
    rows = [batch.rows(i) for batch in batches for i in range(len(batch.probe))]
    return Constraints.concatenate(batches, "probe", normal=_padded(rows))


def _padded(systems: Sequence[Array]) -> Array:
    normal = np.full((len(systems), max(map(len, systems)), systems[0].shape[1]), np.nan)
    for padded, rows in zip(normal, systems, strict=True):
        padded[: len(rows)] = rows
    return normal
