"""What some results and some stated values tell of the qubit and its noise."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from qcns.datasets.fit import Fit
from qcns.datasets.records import has_value
from qcns.datasets.settings import Settings, merged
from qcns.datasets.spectrum import Spectrum, SpectrumKind
from qcns.gates.binned_noise import BinnedNoise, has_slow_dephasing
from qcns.gates.fitted_noise import FittedNoise
from qcns.gates.gate import NOISES, Gate, Pulse
from qcns.gates.overlaps import Overlap, StatedNoise
from qcns.noise.spectrum import NoiseSpectrum
from qcns.qubit import STATED_T1_ERROR

Noise = StatedNoise | BinnedNoise | FittedNoise

DISAGREEING = 3  # errors, by which two measurements of one thing must differ to disagree


class Measurement(NamedTuple):
    value: float
    stderr: float


class FeltNoise(NamedTuple):
    """A `noise`, and its `overlap` with the filter of one gate."""

    noise: Noise
    overlap: Overlap


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Some spectra or fits, in `tiers`, and the keys of a config that were `stated`.

    What is stated goes before what was measured, and each tier goes before the next. Where several
    results of one tier measure a thing, the one with the least error counts, and that error is
    widened to reach any that disagrees. Each method gives None for what nothing tells.
    """

    tiers: Sequence[Sequence[Spectrum]]
    stated: Settings

    @classmethod
    def of(
        cls, results: Sequence[Spectrum | Settings], before: Sequence[Sequence[Spectrum]] = ()
    ) -> Self:
        """What these results tell. Any tiers `before` them go first."""
        spectra = []
        stated: Settings = {}
        for result in results:
            if isinstance(result, Spectrum):
                spectra.append(result)
            else:
                stated = merged(stated, result)
        return cls([*before, spectra], stated)

    @property
    def spectra(self) -> list[Spectrum]:
        return [spectrum for tier in self.tiers for spectrum in tier]

    def those_with(self, measures: Callable[[Spectrum], object]) -> list[Spectrum]:
        """The results that measure something, from the first tier that has any."""
        for tier in self.tiers:
            if found := [spectrum for spectrum in tier if measures(spectrum)]:
                return found
        return []

    def _measurements(self, read: Callable[[Spectrum], Measurement | None]) -> list[Measurement]:
        """The values that `read` finds in the results, from the first tier that has any."""
        values = map(read, self.those_with(read))
        return [value for value in values if value is not None]

    def felt_by(self, gate: Gate, kind: str) -> FeltNoise | None:
        """The "amplitude" or the "dephasing" noise, from the result that tells most of a gate."""
        found = [FeltNoise(x, x.overlap(gate.filters[kind])) for x in self._noises[kind]]
        if not found:
            return None
        noise, overlap = min(found, key=_ignorance)
        estimates = [
            Measurement(x.overlap.estimate, x.overlap.estimate_error)
            for x in found
            if x.noise.is_known
        ]
        # These errors are mostly bounds, so two estimates disagree once they are one error apart.
        error = _reaching(Measurement(overlap.estimate, overlap.estimate_error), estimates, 1)
        return FeltNoise(noise, overlap._replace(estimate_error=error))

    def stated_t1(self) -> float | None:
        """T1 in s, if it was stated."""
        t1_us = self.stated.get("qubit", {}).get("t1_us")
        return t1_us / 1e6 if t1_us else None

    def measured_t1(self) -> list[Measurement]:
        """The finite T1 of each result, in s."""
        return [t1 for t1 in self._measurements(_t1) if t1.value < math.inf]

    def decay_rate(self) -> Measurement | None:
        """1/T1 in 1/s. A T1 that came with no error is taken as good to 10%."""
        if t1 := self.stated_t1():
            return _decay_rate(t1, None)
        return _best([_decay_rate(t1.value, t1.stderr) for t1 in self._measurements(_t1)])

    def gain_error(self) -> float | None:
        """The stated relative error of the drive."""
        return self.stated.get("qubit", {}).get("gain_error")

    def anharmonicity(self) -> float | None:
        """α in rad/s, as it was stated here or when the probes were made."""
        sections = [self.stated.get("qubit", {})]
        for spectrum in self.spectra:
            sections += [spectrum.settings.get("export", {}), spectrum.settings.get("probes", {})]
        for section in sections:
            if megahertz := section.get("anharmonicity_mhz"):
                return 2e6 * np.pi * megahertz
        return None

    def gain_variance(self) -> Measurement | None:
        """The variance of the relative gain, below the band of the probes."""
        if rms := self.stated.get("drive_line", {}).get("slow_noise"):
            return Measurement(rms**2, 0)
        return _best(self._measurements(_gain_variance))

    def ramsey_variance(self) -> Measurement | None:
        """The variance of β_z below the band, in rad²/s², from a Ramsey curve."""
        return _best(self._measurements(_ramsey_variance))

    def detuning_variance(self) -> Measurement | None:
        """The variance of β_z below the band, from a Ramsey curve or else from reference rows."""
        return self.ramsey_variance() or _best(list(self._variances_from_t2()))

    def _variances_from_t2(self) -> Iterator[Measurement]:
        """The variance σ² that the T2 of each sheet's reference rows gives.

        The decay 2σ²T2² + 2 I_Z is 1 at T2, where I_Z is that of any dephasing that was measured.
        """
        for t2, t2_stderr in self._measurements(_t2):
            slow_decay = 1.0
            error = 2 * t2_stderr / t2
            if fast := self.felt_by(Pulse("a wait", np.zeros(1, complex), t2), "dephasing"):
                slow_decay = max(1 - 2 * fast.overlap.estimate, 0)
                error = math.hypot(error, 2 * fast.overlap.estimate_error)
            yield Measurement(slow_decay / (2 * t2**2), error / (2 * t2**2))

    @cached_property
    def _noises(self) -> dict[str, list[Noise]]:
        """Every account of each kind of noise."""
        return {kind: list(self._accounts_of(kind)) for kind in NOISES}

    def _accounts_of(self, kind: str) -> Iterator[Noise]:
        if components := self.stated.get(f"{kind}_noise"):
            yield StatedNoise(components)
            return
        for spectrum in self.those_with(lambda x: _measures_noise(x, kind)):
            binned = BinnedNoise(spectrum, kind, self._late_decay_rate(spectrum))
            if isinstance(spectrum, Fit) and f"{kind}_noise" in spectrum.noises():
                yield FittedNoise(spectrum, binned)
            else:
                yield binned

    def _late_decay_rate(self, spectrum: Spectrum) -> float:
        """1/T1 in 1/s, if it is known now but was not when these decay curves were analysed."""
        decay_rate = self.decay_rate()
        is_of_curves = spectrum.kind is SpectrumKind.DECAY_CURVES
        if decay_rate is None or not is_of_curves or has_value(spectrum.t1):
            return 0.0
        return decay_rate.value


def _measures_noise(spectrum: Spectrum, kind: str) -> bool:
    return spectrum.has_amplitude if kind == "amplitude" else spectrum.dephasing is not None


def _t1(spectrum: Spectrum) -> Measurement | None:
    """The T1 of a result in s, which may be infinite, or None if the result does not know it."""
    qubit = spectrum.qubit
    if qubit is None or not has_value(qubit.t1):
        return None
    return Measurement(qubit.t1, qubit.t1_stderr)


def _t2(spectrum: Spectrum) -> Measurement | None:
    """The T2 in s from a result's reference rows, or None unless it is larger than its error."""
    qubit = spectrum.qubit
    if qubit is not None and qubit.t2_stderr is not None and qubit.t2_stderr < qubit.t2:
        return Measurement(qubit.t2, qubit.t2_stderr)
    return None


def _ramsey_variance(spectrum: Spectrum) -> Measurement | None:
    """The variance of β_z below a result's band in rad²/s², or None if it has no Ramsey decay."""
    slow = spectrum.slow_dephasing
    if slow is None or not has_slow_dephasing(spectrum):
        return None
    return Measurement(slow.variance, slow.stderr)


def _ignorance(felt: FeltNoise) -> tuple[bool, bool, float]:
    """What orders the accounts of one noise, from the one that leaves the least open."""
    overlap = felt.overlap
    return overlap.outside_share == 1, not felt.noise.is_known, overlap.left_open


def _best(found: Sequence[Measurement]) -> Measurement | None:
    if not found:
        return None
    best = min(found, key=lambda measurement: measurement.stderr)
    return Measurement(best.value, _reaching(best, found, DISAGREEING))


def _reaching(best: Measurement, others: Sequence[Measurement], errors: float) -> float:
    """The error of the `best`, or its distance from any other that is over so many `errors` off."""
    widened = best.stderr
    for other in others:
        distance = abs(other.value - best.value)
        if distance > errors * math.hypot(best.stderr, other.stderr):
            widened = max(widened, distance)
    return widened


def _decay_rate(t1: float, t1_stderr: float | None) -> Measurement:
    if t1 == math.inf:
        return Measurement(0.0, 0.0)
    return Measurement(1 / t1, (t1_stderr or STATED_T1_ERROR * t1) / t1**2)


def _gain_variance(result: Spectrum) -> Measurement | None:
    """The variance of the slow gain noise, less any part of it that a fit's model holds."""
    slow = None if result.drive is None else result.drive.slow_noise
    if slow is None or not has_value(slow.rms):
        return None
    variance = slow.rms**2
    stderr = (slow.rms + slow.stderr) ** 2 - variance
    if isinstance(result, Fit) and (components := result.noises().get("amplitude_noise")):
        modelled = NoiseSpectrum.from_settings(components).band_power(result.edge[:2])[0]
        in_first_bin = result.psd[-1, 0] * np.diff(result.edge)[0]
        variance -= 2 * max(modelled - in_first_bin, 0)
    return Measurement(max(variance, 0), stderr)
