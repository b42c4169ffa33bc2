"""The counts that a planned experiment is expected to give, and the errors that follow from them.

The rows are one flat array: both signs of each pair of axes, probe by probe, and then the idle
rows.
"""

import math
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.config.options import Goal
from qcns.datasets.probabilities import (
    PAIRS,
    SIGNS,
    IdleRows,
    Probabilities,
    References,
    binomial_stderr,
)
from qcns.datasets.waveforms import Waveforms
from qcns.noise.spectrum import NoiseSpectrum
from qcns.qubit import ReadoutError
from qcns.qubit.readings import AT_REST, Model, relaxation
from qcns.reconstruction.bins.binning import Binned, fit_bins
from qcns.reconstruction.bins.estimators import amplitude_overlaps
from qcns.reconstruction.fit.references import calibrate
from qcns.reconstruction.model.bloch_map import probe_model
from qcns.reconstruction.model.calibration import stated_calibration
from qcns.reconstruction.response import Response


@dataclass(frozen=True)
class Dephasing:
    """S_z = `white` + `one_over_f`/f in rad²/s. The 1/f part alone gives the time `slow_t2`."""

    white: float
    one_over_f: float
    slow_t2: float

    @classmethod
    def of(cls, goal: Goal) -> "Dephasing":
        """The dephasing that a plan assumes, from the stated times.

        White noise gives Tφ = 1/2S_z. What it leaves of the decay at T2* is put down to 1/f.
        """
        tphi, t2 = ((time or math.inf) / 1e6 for time in (goal.tphi_us, goal.t2_us))
        if t2 >= tphi:
            return cls(0.5 / tphi, 0, math.inf)
        slow, knee = t2 / math.sqrt(1 - t2 / tphi), 0.1 / t2
        shape = {"model": "one_over_f", "level_per_hz": 1, "low_cutoff_mhz": knee / 1e6}
        noise = NoiseSpectrum.from_settings([shape | {"cutoff_mhz": 1000 * knee / 1e6}])
        return cls(0.5 / tphi, noise.with_t2(slow).scale * knee, slow)

    def overlap(self, rabi_rate: Array, frequency: float, duration: float) -> float:
        """I_Z of a probe, which feels the noise at its Rabi frequency, or at its own if higher."""
        felt = np.maximum(np.abs(rabi_rate) / (2 * np.pi), max(frequency, 1 / duration))
        return float(duration * (self.white + self.one_over_f * np.mean(1 / felt)))


@dataclass(frozen=True)
class Forecast:
    """An experiment on the qubit of the `goal`."""

    goal: Goal
    table: Waveforms
    response: Response
    idle: IdleRows

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape of the probes' rows: (probe, pair, sign)."""
        return len(self.table.probe), len(PAIRS) if self.goal.checks else 3, len(SIGNS)

    def overlaps(self, level: float) -> Array:
        """I_Ω of each probe under white noise of this two-sided level."""
        return level * (self.response.response.sum(axis=1) + self.response.response_above)

    def probabilities(self, level: float) -> Array:
        """The chance that each row is read as a survivor."""
        table, idle, dephasing = self.table, self.idle, Dephasing.of(self.goal)
        readout = ReadoutError(**self.goal.readout_error.model_dump())
        qubit = stated_calibration(readout, (self.goal.t1_us or math.inf) / 1e6)
        probes = zip(table.rabi_rate, table.modulation_frequency, strict=True)
        loss = np.array([dephasing.overlap(*probe, table.duration) for probe in probes])
        across = 2 * self.overlaps(level) + loss
        if not self.goal.checks:
            anisotropy = qubit.decay_rate * table.duration / 4 * self.response.anisotropy
            across = across - np.log(np.cosh(anisotropy))
        # The probes leave no mean rotation, so nothing arrives in the cross rows.
        decay = np.stack([2 * loss, across, across, loss + np.inf, loss + np.inf], axis=1)
        duration, signs = np.full(len(loss), table.duration), np.ones(decay.shape)
        driven = [probe_model(duration, s * signs, decay)(qubit.parameters)[0] for s in SIGNS]
        driven_rows = np.transpose(driven).reshape(len(loss), -1, 2)[:, : self.shape[1]]

        # On z the ground state stays, and the excited state decays all the way to it.
        on_z, wait = idle.axis == 2, idle.delay
        faded = (wait / dephasing.slow_t2) ** 2 + 2 * dephasing.white * wait
        drift = on_z * idle.sign
        waited = Model(
            decay=[relaxation(wait, AT_REST[idle.axis]), faded * ~on_z],
            contrast=[readout.contrast / 2 * (1 - drift)],
            offset=[readout.contrast / 2 * drift + idle.sign * readout.offset],
        )
        return 0.5 + np.append(driven_rows, waited(qubit.parameters)[0])

    def errors(self, read: Array, shots: Array) -> tuple[Binned, Array]:
        """The bins by the real reconstruction, and each row's part of their summed variance."""
        stderr, cells, idle = binomial_stderr(read, shots.clip(1)), math.prod(self.shape), self.idle
        references = References(idle.axis, idle.sign, idle.delay, read[cells:], stderr[cells:])
        by_probe = read[:cells].reshape(self.shape), stderr[:cells].reshape(self.shape)
        measured, own = Probabilities(*by_probe, references=references), ~self.response.is_check
        overlaps = amplitude_overlaps(measured, self.response, calibrate(measured))
        estimate = overlaps.estimates["corrected"]
        view = self.response.to_amplitude_noise()
        [fit] = fit_bins(view, {"forecast": estimate}, has_errors=True)
        of_probes, reach = np.zeros(self.shape), (fit.gain**2).sum(axis=0)[:, None, None]
        of_probes[own] = (estimate.errors.gradient * by_probe[1][own]) ** 2 * reach
        of_idle = ((fit.shared[-len(idle.axis) :] @ fit.gain.T) ** 2).sum(axis=1)
        return fit, np.append(of_probes, of_idle)
