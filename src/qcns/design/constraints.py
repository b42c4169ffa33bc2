"""Linear inequalities that keep the Rabi rate of an optimised waveform under its limit Ω_max.

The waveform is Ω = Ω_max Σ x·basis, and the inequalities restrict the coefficients x.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.records import Record
from qcns.datasets.waveforms import frequency_variable, probe_variable
from qcns.design.bases import Bases
from qcns.progress import with_progress


@dataclass(frozen=True, kw_only=True, eq=False)
class Constraints(Record):
    """Linear constraints normal·x ≤ 1 that keep each probe's Rabi rate under its limit.

    x holds the waveform's coefficients in a basis of Slepian sequences (DPSS). The constraints are
    pruned, which means that the nearly redundant ones are left out. For comparison,
    `box_half_width` gives simple bounds on each coefficient, which also keep to the limit but allow
    a much smaller region.
    """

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
        """The matrix A of one probe's constraints A·x ≤ 1, as (constraint, coefficient).

        The inequalities keep the Rabi rate under its limit, for a waveform with the coefficients x.
        `position` is the probe's index among those stored here. The rows of NaN that pad the stored
        array are left out.
        """
        return self.normal[position, : self.constraint_count[position]]


def rabi_limit_rows(basis: Array) -> Array:
    """The Rabi limit ±Ω(t) ≤ Ω_max at all N samples, as the 2N rows of a system A·x ≤ 1.

    The waveform is Ω = Ω_max x·`basis`, for a (coefficient, time) basis.
    """
    return np.concatenate([basis.T, -basis.T])


def box_half_widths(dpss: Array) -> Array:
    """Bounds on a waveform's coefficients, within which its Rabi rate cannot pass the limit.

    `dpss` holds K Slepian sequences v_k, as (order, time). The waveform is a sum of 2K terms: each
    v_k times a cosine, and then each times a sine. The result holds a bound 1/(2K max|v_k|) for
    each term's coefficient, which gives the terms equal shares of the limit.
    """
    terms = 2 * len(dpss)
    peaks = np.abs(dpss).max(axis=1)
    return np.tile(1 / (terms * peaks), 2)


def shuffle_seed(seed: int, cycles: int) -> int:
    """Derive a random seed for one probe waveform from the `seed` of the whole run.

    The new seed sets the order in which that probe's inequalities are tested for redundancy.
    `cycles` is the probe's number of periods. As each probe has its own seed, the result does not
    depend on how the probes are split into batches.
    """
    return int(np.random.SeedSequence(seed, spawn_key=(cycles,)).generate_state(1)[0])


def prune_frequencies(
    bases: Bases, probes: Sequence[int], epsilon: float, seed: int
) -> Constraints:
    """Build a short list of inequalities that keep each probe's Rabi rate under its limit.

    A waveform is a weighted sum of the `bases`, and the limit gives two inequalities on the weights
    at each time step. The nearly redundant ones are dropped, in a random order that `seed` sets.
    `probes` holds the probes' numbers, and probe m makes m cycles. The remaining inequalities allow
    no waveform above the limit, and allow every waveform whose peak is under the limit divided by
    1 + `epsilon`.
    """
    from qcns.design.pruning import prune_constraints  # Numba is slow to import

    pruned = {}
    for cycles in with_progress(probes, "frequencies"):
        all_rows = rabi_limit_rows(bases.modulated(cycles))
        pruned[cycles] = prune_constraints(all_rows, epsilon, shuffle_seed(seed, cycles))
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
    """Join the `Constraints` of several batches of probes into one, in order.

    The constraints are the inequalities that keep each probe's Rabi rate under its limit.
    """
    systems = []
    for batch in batches:
        for position in range(len(batch.probe)):
            systems.append(batch.rows(position))
    return Constraints.concatenate(batches, "probe", normal=_padded(systems))


def _padded(systems: Sequence[Array]) -> Array:
    """Stack (row, coefficient) arrays of different lengths, with NaN after each one's last row."""
    most_rows = max(len(rows) for rows in systems)
    coefficients = systems[0].shape[1]
    normal = np.full((len(systems), most_rows, coefficients), np.nan)
    for padded, rows in zip(normal, systems, strict=True):
        padded[: len(rows)] = rows
    return normal
