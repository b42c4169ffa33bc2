"""From noise traces to survival probabilities, with the cheapest propagator that fits the qubit."""

import numpy as np

from qcns.arrays import Array
from qcns.datasets.survival import BATCHES
from qcns.datasets.waveforms import Waveforms
from qcns.qubit import Qubit
from qcns.simulation.moments import PLUS_STATES, SIGNED_STATES, STATES_WITH_CROSS_ROWS


class UnitaryEvolution:
    """Simulates how often the states +x, +y and +z survive some waveforms, on an ideal qubit.

    A state survives if the qubit is still found in it afterwards. The qubit has two levels and no
    relaxation. The evolution is unitary, so each − state survives as often as its + state.
    """

    states = PLUS_STATES

    def __init__(self, waveforms: Waveforms) -> None:
        from qcns.simulation.propagator import Propagator  # Numba is slow to import

        self._propagator = Propagator(waveforms.rabi_rate, waveforms.dt)

    def __call__(self, beta_omega: Array, beta_z: Array) -> Array:
        """The probability that +x, +y and +z each survive a probe: (state, probe, realization).

        `beta_omega` is the relative error of the drive's amplitude, and `beta_z` is the dephasing
        noise in rad/s. Both are (time, realization). Under U = q₀ − i q·σ, the state along axis k
        survives with the probability q₀² + qₖ².
        """
        quaternion = self._propagator(beta_omega, beta_z)
        return quaternion[0] ** 2 + quaternion[1:] ** 2


class BlochEvolution:
    """Simulates how the states ±x, ±y and ±z survive some waveforms, for a non-ideal `qubit`.

    A state survives if the qubit is still found in it afterwards. If the `waveforms` include those
    that test the drive's hardware, ±y is also measured along z, and ±z along y. `decay_factor`
    multiplies the qubit's 1/T1 during each probe.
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
        """The probability that each prepared state survives a probe: (state, probe, realization).

        `beta_omega` is the relative error of the drive's amplitude, and `beta_z` is the dephasing
        noise in rad/s. Both are (time, realization).
        """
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

    Unitaries are quicker. They need a `qubit` with two levels, no relaxation and no gain error, a
    drive about x alone, and no `waveforms` that test the drive's hardware. For Bloch vectors,
    `decay_factor` multiplies 1/T1 during each probe. The result is a function from noise traces to
    survival probabilities.
    """
    if qubit == Qubit() and waveforms.quadrature is None and waveforms.role is None:
        return UnitaryEvolution(waveforms)
    return BlochEvolution(waveforms, qubit, decay_factor)
