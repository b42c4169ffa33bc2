"""From noise traces to survival probabilities, with the cheapest propagator that fits the qubit."""

import numpy as np

from qcns.arrays import Array
from qcns.datasets.survival import BATCHES
from qcns.datasets.waveforms import Waveforms
from qcns.qubit import Qubit
from qcns.simulation.moments import PLUS_STATES, SIGNED_STATES, STATES_WITH_CROSS_ROWS


class UnitaryEvolution:
    """The survival of +x, +y and +z under some waveforms, for the paper's ideal two-level qubit.

    The evolution is unitary, so each − state survives as often as its + state.
    """

    states = PLUS_STATES

    def __init__(self, waveforms: Waveforms) -> None:
        from qcns.simulation.propagator import Propagator  # Numba is slow to import

        self._propagator = Propagator(waveforms.rabi_rate, waveforms.dt)

    def __call__(self, beta_omega: Array, beta_z: Array) -> Array:
        """Survival probabilities as (state, probe, realization), for (time, realization) noise.

        Under U = q₀ − i q·σ, the state along axis k survives with the probability q₀² + qₖ².
        """
        quaternion = self._propagator(beta_omega, beta_z)
        return quaternion[0] ** 2 + quaternion[1:] ** 2


class BlochEvolution:
    """Simulates how the states ±x, ±y and ±z survive some waveforms, for a non-ideal `qubit`.

    If the waveforms include the tests of the drive, ±y is also measured along z, and ±z along y.
    `decay_factor` multiplies each probe's 1/T1.
    """

    def __init__(self, waveforms: Waveforms, qubit: Qubit, decay_factor: Array) -> None:
        from qcns.simulation.bloch import BlochPropagator  # Numba is slow to import

        self._has_cross_rows = waveforms.role is not None
        self.states = STATES_WITH_CROSS_ROWS if self._has_cross_rows else SIGNED_STATES
        self._probes = len(waveforms.rabi_rate)

        # A Rabi pulse is read as soon as it ends, so each length has a propagator of its own.
        self._groups = []
        lengths = waveforms.lengths()
        for steps in np.unique(lengths):
            rows = lengths == steps
            group = waveforms.take("probe", rows)
            rabi_rate = group.rabi_rate[:, :steps]
            quadrature = None if group.quadrature is None else group.quadrature[:, :steps]
            propagator = BlochPropagator(
                rabi_rate, quadrature, waveforms.dt, qubit, decay_factor[rows]
            )
            self._groups.append((rows, steps, propagator))

    def __call__(self, beta_omega: Array, beta_z: Array) -> Array:
        """Survival probabilities as (state, probe, realization), for (time, realization) noise."""
        survival = np.empty((self.states, self._probes, BATCHES))
        for rows, steps, propagator in self._groups:
            survival[:, rows] = propagator.survival(
                beta_omega[:steps], beta_z[:steps], crossed=self._has_cross_rows
            )
        return survival


def evolution_for(
    waveforms: Waveforms, qubit: Qubit, decay_factor: Array
) -> UnitaryEvolution | BlochEvolution:
    """Choose how to propagate some waveforms: as unitaries if possible, or else as Bloch vectors.

    Unitaries need the paper's ideal two-level qubit, a drive about x alone, and no waveforms that
    test the drive.
    """
    if qubit == Qubit() and waveforms.quadrature is None and waveforms.role is None:
        return UnitaryEvolution(waveforms)
    return BlochEvolution(waveforms, qubit, decay_factor)
