"""What is known of one qubit and its noise, from measured results and from stated values."""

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

DISAGREEING_ERRORS = 3  # standard errors by which two measurements of one thing may differ


class Measurement(NamedTuple):
    """A value and its standard error."""

    value: float
    stderr: float


class NoiseOnGate(NamedTuple):
    """A `noise` spectrum S, and its `overlap` 2 ∫ S F df with one gate's filter function F.

    The overlap is the gate's entanglement infidelity from that noise.
    """

    noise: Noise
    overlap: Overlap

    @property
    def estimate(self) -> Measurement:
        """The best estimate of the gate's entanglement infidelity from this noise, with its error.

        The error covers the statistics, the systematics and any extrapolation of the spectrum.
        """
        return Measurement(self.overlap.estimate, self.overlap.estimate_error)


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What is known of one qubit: measured spectra or fits in `tiers`, and `stated` config keys.

    `tiers` holds lists of results, the most preferred list first. A stated value is preferred to
    any measured one. If several results in one list measure a quantity, the one with the smallest
    error counts. Its error is then widened to cover any result that disagrees. A method returns
    None for a quantity that is unknown.
    """

    tiers: Sequence[Sequence[Spectrum]]
    stated: Settings

    @classmethod
    def of(
        cls, results: Sequence[Spectrum | Settings], before: Sequence[Sequence[Spectrum]] = ()
    ) -> Self:
        """Gather what is known of a qubit from `results`, which are spectra or config settings.

        `before` holds further lists of spectra, in order, which are preferred to those in
        `results`.
        """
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
        """All the measured spectra and fitted models of the qubit, the most preferred first."""
        return [spectrum for tier in self.tiers for spectrum in tier]

    def results_with(self, measures: Callable[[Spectrum], object]) -> list[Spectrum]:
        """The qubit's spectra for which `measures(spectrum)` is true.

        They come only from the most preferred list in `tiers` that has such a spectrum. The result
        is empty if no spectrum passes.
        """
        for tier in self.tiers:
            spectra = [spectrum for spectrum in tier if measures(spectrum)]
            if spectra:
                return spectra
        return []

    def _measurements(self, read: Callable[[Spectrum], Measurement | None]) -> list[Measurement]:
        """Read one quantity, such as T1, from each spectrum that has it, with the function `read`.

        Only the most preferred list in `tiers` that has the quantity is used.
        """
        values = map(read, self.results_with(read))
        return [value for value in values if value is not None]

    def noise_on(self, gate: Gate, kind: str) -> NoiseOnGate | None:
        """The qubit's noise of one `kind`, with the infidelity that it gives the `gate`, or None.

        `kind` is "amplitude" or "dephasing". If several results measure that noise, the one that
        best constrains the infidelity is used. Its error is widened to cover any that disagree.
        """
        candidates = [
            NoiseOnGate(noise, noise.overlap(gate.filters[kind])) for noise in self._noises[kind]
        ]
        if not candidates:
            return None
        best = min(candidates, key=_preference)
        estimates = [other.estimate for other in candidates if other.noise.is_known]
        # These errors are mostly bounds, so two estimates disagree once they are one error apart.
        error = _widened_error(best.estimate, estimates, tolerance=1)
        return NoiseOnGate(best.noise, best.overlap._replace(estimate_error=error))

    def stated_t1(self) -> float | None:
        """The T1 in s that the user stated, or None."""
        t1_us = self.stated.get("qubit", {}).get("t1_us")
        return t1_us / 1e6 if t1_us else None

    def measured_t1(self) -> list[Measurement]:
        """The finite T1 of each result, in s."""
        return [t1 for t1 in self._measurements(_t1) if t1.value < math.inf]

    def decay_rate(self) -> Measurement | None:
        """The qubit's 1/T1 in 1/s. A T1 that came with no error is assumed to be good to 10%."""
        if t1 := self.stated_t1():
            return _decay_rate(t1, None)
        return _most_precise([_decay_rate(t1.value, t1.stderr) for t1 in self._measurements(_t1)])

    def gain_error(self) -> float | None:
        """The relative error of the drive's amplitude that the user stated, or None."""
        return self.stated.get("qubit", {}).get("gain_error")

    def anharmonicity(self) -> float | None:
        """The qubit's anharmonicity in rad/s, or None if it is unknown.

        The user's `qubit.anharmonicity_mhz` comes first. Next comes a value in the settings with
        which the waveforms of a noise measurement were made.
        """
        sections = [self.stated.get("qubit", {})]
        for spectrum in self.spectra:
            sections += [spectrum.settings.get("export", {}), spectrum.settings.get("probes", {})]
        for section in sections:
            if megahertz := section.get("anharmonicity_mhz"):
                return 2e6 * np.pi * megahertz
        return None

    def gain_variance(self) -> Measurement | None:
        """The shot-to-shot variance of the drive's relative amplitude, with its error, or None.

        It is the noise below the frequencies of the measured spectrum. A value that the user stated
        is preferred to a measured one.
        """
        if rms := self.stated.get("drive_line", {}).get("slow_noise"):
            return Measurement(rms**2, 0)
        return _most_precise(self._measurements(_gain_variance))

    def ramsey_variance(self) -> Measurement | None:
        """The shot-to-shot variance of the detuning Δ in H = Δσ_z, as a Ramsey curve measured it.

        It is in rad²/s², with its error. The result is None if there is no such measurement.
        """
        return _most_precise(self._measurements(_ramsey_variance))

    def detuning_variance(self) -> Measurement | None:
        """The shot-to-shot variance of the detuning Δ in H = Δσ_z, in rad²/s², or None if unknown.

        It comes with its error, from a Ramsey curve. Failing that, it comes from the T2 of the idle
        measurements that were taken along with an amplitude noise spectrum.
        """
        return self.ramsey_variance() or _most_precise(list(self._variances_from_t2()))

    def _variances_from_t2(self) -> Iterator[Measurement]:
        """Yield the detuning's shot-to-shot variance σ² in rad²/s², from each result with a T2.

        That T2 comes from idle measurements that were taken along with an amplitude noise spectrum.
        σ² solves 2σ²T2² + χ = 1, where χ is the decay exponent that any known spectrum of faster
        dephasing gives in a wait of length T2.
        """
        for t2, t2_stderr in self._measurements(_t2):
            slow_decay = 1.0
            error = 2 * t2_stderr / t2
            wait = Pulse("a wait", np.zeros(1, complex), t2)
            if fast := self.noise_on(wait, "dephasing"):
                slow_decay = max(1 - 2 * fast.overlap.estimate, 0)
                error = math.hypot(error, 2 * fast.overlap.estimate_error)
            yield Measurement(slow_decay / (2 * t2**2), error / (2 * t2**2))

    @cached_property
    def _noises(self) -> dict[str, list[Noise]]:
        """The available spectra of the qubit's noises, under the keys "amplitude" and "dephasing".

        Each spectrum is a model that the user stated, a fitted model, or measured frequency bins.
        """
        return {kind: list(self._descriptions_of(kind)) for kind in NOISES}

    def _descriptions_of(self, kind: str) -> Iterator[Noise]:
        """Yield the available spectra of the qubit's "amplitude" or "dephasing" noise, by `kind`.

        If the user stated a noise model, that is the only one. Otherwise each measured result gives
        its fitted model, or its frequency bins if it has no model.
        """
        if components := self.stated.get(f"{kind}_noise"):
            yield StatedNoise(components)
            return
        for spectrum in self.results_with(lambda result: _measures_noise(result, kind)):
            binned = BinnedNoise(spectrum, kind, self._unremoved_decay_rate(spectrum))
            if isinstance(spectrum, Fit) and f"{kind}_noise" in spectrum.noises():
                yield FittedNoise(spectrum, binned)
            else:
                yield binned

    def _unremoved_decay_rate(self, spectrum: Spectrum) -> float:
        """The relaxation rate 1/T1, in 1/s, whose effect must still be taken out of a `spectrum`.

        Decay curves that were analysed without a T1 count relaxation as dephasing. For any other
        spectrum, or if no other source gives T1, the result is 0.
        """
        decay_rate = self.decay_rate()
        is_of_curves = spectrum.kind is SpectrumKind.DECAY_CURVES
        if decay_rate is None or not is_of_curves or has_value(spectrum.t1):
            return 0.0
        return decay_rate.value


def _measures_noise(spectrum: Spectrum, kind: str) -> bool:
    """Whether a spectrum measured the noise of a `kind`, "amplitude" or "dephasing"."""
    return spectrum.has_amplitude if kind == "amplitude" else spectrum.dephasing is not None


def _t1(spectrum: Spectrum) -> Measurement | None:
    """The T1 of a result in s, which may be infinite, or None if the result does not know it."""
    qubit = spectrum.qubit
    if qubit is None or not has_value(qubit.t1):
        return None
    return Measurement(qubit.t1, qubit.t1_stderr)


def _t2(spectrum: Spectrum) -> Measurement | None:
    """The T2 in s, with its error, from the idle measurements taken along with a noise spectrum.

    It is None if the result has no such T2, or if T2 is not larger than that error.
    """
    qubit = spectrum.qubit
    if qubit is not None and qubit.t2_stderr is not None and qubit.t2_stderr < qubit.t2:
        return Measurement(qubit.t2, qubit.t2_stderr)
    return None


def _ramsey_variance(spectrum: Spectrum) -> Measurement | None:
    """The variance in rad²/s² of the dephasing noise below a spectrum's lowest measured frequency.

    It comes with its error. Only a Ramsey curve that decays measures it, so without one it is None.
    """
    slow = spectrum.slow_dephasing
    if slow is None or not has_slow_dephasing(spectrum):
        return None
    return Measurement(slow.variance, slow.stderr)


def _preference(candidate: NoiseOnGate) -> tuple[bool, bool, float]:
    """A sort key that puts first the noise spectrum that tells a gate's infidelity most precisely.

    A spectrum comes last if it was measured at none of the frequencies that matter to the gate.
    """
    misses_filter = candidate.overlap.outside_share == 1
    return misses_filter, not candidate.noise.is_known, candidate.overlap.ranking_error


def _most_precise(measurements: Sequence[Measurement]) -> Measurement | None:
    """The measurement with the smallest error, widened to cover any that disagree, or None."""
    if not measurements:
        return None
    best = min(measurements, key=lambda measurement: measurement.stderr)
    return Measurement(best.value, _widened_error(best, measurements, DISAGREEING_ERRORS))


def _widened_error(best: Measurement, others: Sequence[Measurement], tolerance: float) -> float:
    """The error of the `best` measurement, raised to its distance from any other that disagrees.

    Two measurements disagree if they are more than `tolerance` combined standard errors apart.
    """
    widened = best.stderr
    for other in others:
        distance = abs(other.value - best.value)
        if distance > tolerance * math.hypot(best.stderr, other.stderr):
            widened = max(widened, distance)
    return widened


def _decay_rate(t1: float, t1_stderr: float | None) -> Measurement:
    """Convert T1 in s and its error to the rate 1/T1. A missing error is taken as 10% of T1."""
    if t1 == math.inf:
        return Measurement(0.0, 0.0)
    stderr = t1_stderr or STATED_T1_ERROR * t1
    return Measurement(1 / t1, stderr / t1**2)


def _gain_variance(result: Spectrum) -> Measurement | None:
    """The shot-to-shot variance of the drive's relative amplitude that a result measured, or None.

    If the result has a fitted model of the amplitude noise, the part that the model already counts
    is subtracted, so that a gate's error does not count it twice.
    """
    slow = None if result.drive is None else result.drive.slow_noise
    if slow is None or not has_value(slow.rms):
        return None
    variance = slow.rms**2
    stderr = (slow.rms + slow.stderr) ** 2 - variance
    components = result.noises().get("amplitude_noise") if isinstance(result, Fit) else None
    if components:
        modelled = NoiseSpectrum.from_settings(components).band_power(result.edge[:2])[0]
        in_first_bin = result.psd[-1, 0] * np.diff(result.edge)[0]
        variance -= 2 * max(modelled - in_first_bin, 0)
    return Measurement(max(variance, 0), stderr)
