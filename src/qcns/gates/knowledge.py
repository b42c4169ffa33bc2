"""What some results and configs, taken together, say of a qubit and its noise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcns.datasets.fit import Fit
from qcns.datasets.settings import Settings, merged
from qcns.datasets.spectrum import Spectrum
from qcns.gates.gate import (
    Gate,
    Overlap,
    Pulse,
    binned_overlap,
    fitted_overlap,
    stated_overlap,
)
from qcns.noise.spectrum import NoiseSpectrum
from qcns.qubit import STATED_T1_ERROR


class Measurement(NamedTuple):
    value: float
    stderr: float


@dataclass(frozen=True)
class Knowledge:
    """Some `spectra` or fits, and the keys of a config that were `stated`.

    What is stated goes before what was measured. Where several results measure one thing, the one
    with the least error counts. Each method gives None for what nothing tells.
    """

    spectra: Sequence[Spectrum]
    stated: Settings

    @classmethod
    def of(cls, results: Sequence[Spectrum | Settings]) -> "Knowledge":
        stated: Settings = {}
        for result in results:
            stated = stated if isinstance(result, Spectrum) else merged(stated, result)
        return cls([result for result in results if isinstance(result, Spectrum)], stated)

    def overlap(self, gate: Gate, kind: str) -> Overlap | None:
        """The gate's overlap with the "amplitude" or the "dephasing" noise."""
        if components := self.stated.get(f"{kind}_noise"):
            return stated_overlap(gate, kind, components)
        found = [
            fitted_overlap(gate, kind, x)
            if isinstance(x, Fit) and f"{kind}_noise" in x.noises()
            else binned_overlap(gate, kind, x)
            for x in self.spectra
            if (x.has_amplitude if kind == "amplitude" else x.dephasing_psd is not None)
        ]
        return min(found, key=lambda x: (x.outside_share == 1, whole_error(x)), default=None)

    def decay_rate(self) -> Measurement | None:
        """1/T1 in 1/s. A T1 that came with no error is taken as good to 10%."""
        times = [(x.qubit_t1, x.qubit_t1_stderr) for x in self.spectra if x.qubit_t1 is not None]
        if t1_us := self.stated.get("qubit", {}).get("t1_us"):
            times = [(t1_us / 1e6, 0)]
        return _best(
            Measurement(1 / t1, (stderr or STATED_T1_ERROR * t1) / t1**2 if t1 < math.inf else 0)
            for t1, stderr in times
            if not math.isnan(t1)
        )

    def anharmonicity(self) -> float | None:
        """α in rad/s, as it was stated here or when the probes were made."""
        sections = [self.stated.get("qubit", {})]
        sections += [
            x.settings.get(name, {}) for x in self.spectra for name in ("export", "probes")
        ]
        found = next(filter(None, (section.get("anharmonicity_mhz") for section in sections)), None)
        return found and 2e6 * np.pi * found

    def gain_variance(self) -> Measurement | None:
        """The variance of the relative gain, below the band of the probes."""
        if rms := self.stated.get("drive_line", {}).get("slow_noise"):
            return Measurement(rms**2, 0)
        return _best(_gain_variance(x) for x in self.spectra if x.drive_slow_noise is not None)

    def detuning_variance(self, *, of_references: bool) -> Measurement | None:
        """The variance of β_z below the band, in rad²/s², from a Ramsey curve.

        Failing that, and if `of_references`, it comes from the T2 of a sheet's reference rows. The
        decay 2σ²T2² + 2 I_Z is then 1, where I_Z is that of any dephasing that was measured.
        """
        found = _best(
            Measurement(x.slow_dephasing_variance, x.slow_dephasing_variance_stderr)
            for x in self.spectra
            if x.slow_dephasing_variance is not None
        )
        return found or (_best(self._from_t2()) if of_references else None)

    def _from_t2(self) -> Iterator[Measurement]:
        for x in self.spectra:
            if x.qubit_t2_stderr is not None and x.qubit_t2_stderr < x.qubit_t2:
                fast = self.overlap(Pulse("", np.zeros(1, complex), x.qubit_t2), "dephasing")
                share, error = (
                    (1 - 2 * fast.extrapolated, 2 * whole_error(fast)) if fast else (1, 0)
                )
                error = math.hypot(error, 2 * x.qubit_t2_stderr / x.qubit_t2)
                yield Measurement(max(share, 0) / (2 * x.qubit_t2**2), error / (2 * x.qubit_t2**2))


def whole_error(overlap: Overlap) -> float:
    """The standard and the systematic error, and what the extrapolation would add, together."""
    return math.hypot(overlap.stderr, overlap.systematic, overlap.extrapolated - overlap.value)


def _best(found: Iterator[Measurement]) -> Measurement | None:
    return min(found, key=lambda x: x.stderr, default=None)


def _gain_variance(result: Spectrum) -> Measurement:
    """The variance of the slow gain noise, less any part of it that a fit's model holds."""
    variance = result.drive_slow_noise**2
    stderr = (result.drive_slow_noise + result.drive_slow_noise_stderr) ** 2 - variance
    if isinstance(result, Fit) and (components := result.noises().get("amplitude_noise")):
        modelled = NoiseSpectrum.from_settings(components).band_power(result.edge[:2])[0]
        variance -= 2 * max(modelled - result.psd[-1, 0] * np.diff(result.edge)[0], 0)
    return Measurement(max(variance, 0), stderr)
