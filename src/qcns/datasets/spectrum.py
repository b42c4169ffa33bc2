"""Reconstructed spectra, as they are stored."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import (
    BIN_WARNINGS,
    CURVE_WARNINGS,
    PROBE_WARNINGS,
    BinFlag,
    ProbeFlag,
    flag_attributes,
    frequency_ranges,
    number_ranges,
    with_prefix,
)
from qcns.datasets.records import Record, variable
from qcns.datasets.sequences import Curves
from qcns.datasets.survival import Simulated
from qcns.datasets.systematic_causes import CAUSES, CURVE_CAUSES
from qcns.datasets.waveforms import frequency_variable, probe_variable
from qcns.errors import InputError
from qcns.filters.sequences import SEQUENCES
from qcns.noise.spectrum import NoiseSpectrum
from qcns.qubit import Gain
from qcns.qubit.conventions import Conventions

_BY_BIN, _BY_PROBE = "estimator frequency", "estimator probe"
_BIN_PAIRS = "frequency frequency_prime"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Spectrum(Record):
    """The two-sided spectrum of the amplitude noise, by each estimator. The last is the best.

    Spin-lock probes add that of the dephasing. A value of the qubit is NaN if it is unknown.
    """

    title = "Reconstructed amplitude-noise spectrum"
    estimator: Array = variable("estimator", "1", "estimator of the overlap integral")
    frequency: Array = variable("frequency", "Hz", "centre of the bin")
    edge: Array = variable("edge", "Hz", "edges of the bins")
    psd: Array = variable(_BY_BIN, "1/Hz", "two-sided power spectral density")
    psd_stderr: Array = variable(_BY_BIN, "1/Hz", "standard error; infinite if unconstrained")
    psd_systematic: Array = variable(
        _BY_BIN, "1/Hz", "possible bias from the qubit, and from what the bins do not resolve"
    )
    psd_upper_limit: Array = variable(_BY_BIN, "1/Hz", "one-sided 95% upper limit")
    bin_flags: Array = variable(_BY_BIN, "1", "flags of the bin", **flag_attributes(BinFlag))
    probe: Array = probe_variable()
    modulation_frequency: Array = frequency_variable()
    overlap: Array = variable(_BY_PROBE, "1", "estimate of I_Omega; NaN if flagged and left out")
    overlap_stderr: Array = variable(_BY_PROBE, "1", "standard error of the overlap")
    probe_flags: Array = variable(
        _BY_PROBE, "1", "flags of the probe", **flag_attributes(ProbeFlag)
    )
    chi_square: Array = variable("estimator", "1", "weighted sum of squared residuals")
    degrees_of_freedom: Array = variable("estimator", "1", "probes beyond those that the fit needs")
    stderr_source: Array = variable("estimator", "1", "where the error bars come from")
    frequency_prime: Array = variable("frequency_prime", "Hz", "centre of the second bin", 3)
    psd_correlation: Array = variable(_BIN_PAIRS, "1", "correlation of corrected's errors", 2)
    diagnosis: str = variable("", "1", "what else is wrong with the counts, a line each", 2)
    calibration: str = variable("", "1", "what is known of the qubit, and from where", 2)
    qubit_t1: float = variable("", "s", "relaxation time", 2)
    qubit_t1_stderr: float = variable("", "s", "standard error of T1", 2)
    qubit_survived_as_lost: float = variable("", "1", "preparation and readout error of +z", 2)
    qubit_lost_as_survived: float = variable("", "1", "preparation and readout error of -z", 2)
    qubit_detuning: float = variable(
        "", "rad/s", "size of the detuning; 0 if it shows no fringe", 2
    )
    qubit_t2: float = variable("", "s", "time to 1/e of coherence, without relaxation's part", 2)
    dephasing_psd: Array = variable("frequency", "rad^2/s", "two-sided spectrum of beta_z", 2)
    dephasing_psd_stderr: Array = variable("frequency", "rad^2/s", "standard error", 2)
    dephasing_psd_systematic: Array = variable("frequency", "rad^2/s", "possible bias", 2)
    dephasing_psd_upper_limit: Array = variable("frequency", "rad^2/s", "95% upper limit", 2)
    dephasing_psd_correlation: Array = variable(_BIN_PAIRS, "1", "correlation of the errors", 2)
    dephasing_bin_flags: Array = variable(
        "frequency", "1", "flags of the bin", 2, **flag_attributes(BinFlag)
    )
    cause: Array = variable("cause", "1", "cause of systematic error", 3)
    psd_budget: Array = variable("cause frequency", "1/Hz", "corrected's systematic, by cause", 3)
    drive_line: str = variable("", "1", "what was measured or assumed of the drive line", 3)
    mean_rotation: Array = variable("probe", "rad", "mean angle about x that the probe left", 3)
    mean_rotation_stderr: Array = variable("probe", "rad", "standard error", 3)
    qubit_driven_t1: float = variable("", "s", "relaxation time under the drive", 3)
    qubit_driven_t1_stderr: float = variable("", "s", "standard error", 3)
    drive_gain: float = variable("", "1", "g0 in the gain g0 + g2 (Omega/full scale)^2", 3)
    drive_gain_stderr: float = variable("", "1", "standard error", 3)
    drive_compression: float = variable("", "1", "g2 in the gain; negative if it compresses", 3)
    drive_compression_stderr: float = variable("", "1", "standard error", 3)
    drive_full_scale: float = variable("", "rad/s", "Rabi rate of the strongest Rabi pulse", 3)
    band: str = variable("", "1", "frequencies at which the data constrain the dephasing", 3)
    pulses: Array = variable("probe", "1", "number of pi pulses", 3)
    duration: Array = variable("probe", "s", "length of the sequence", 3)
    coherence: Array = variable("probe", "1", "coherence, with the known readout error removed", 3)
    coherence_stderr: Array = variable("probe", "1", "standard error; infinite if left out", 3)
    model_coherence: Array = variable("probe", "1", "coherence that the joint fit gives", 3)
    probe_curve: Array = variable("probe", "1", "the curve that the point belongs to", 4)
    curve: Array = variable("curve", "1", "curve number", 4)
    curve_sequence: Array = variable("curve", "1", "kind of sequence", 4)
    curve_pulses: Array = variable("curve", "1", "number of pi pulses", 4)
    decay_time: Array = variable("curve", "s", "time to 1/e, with relaxation", 4)
    decay_time_stderr: Array = variable("curve", "s", "standard error; infinite for a bound", 4)
    fringe_frequency: Array = variable("curve", "Hz", "frequency of the fringes; NaN if none", 4)
    fringe_frequency_stderr: Array = variable("curve", "Hz", "standard error", 4)
    line_frequency: Array = variable("line", "Hz", "centre of a narrow line", 4)
    dephasing_psd_budget: Array = variable("cause frequency", "rad^2/s", "systematic, by cause", 4)
    slow_dephasing_variance: float = variable("", "rad^2/s^2", "of beta_z below the band", 4)
    slow_dephasing_variance_stderr: float = variable("", "rad^2/s^2", "standard error", 4)
    qubit_t2_stderr: float = variable("", "s", "standard error of T2", 4)
    drive_slow_noise: float = variable("", "1", "RMS of the relative gain below the band", 4)
    drive_slow_noise_stderr: float = variable("", "1", "standard error", 4)
    own_fit: Array = variable("probe", "1", "coherence that the curve's own fit gives", 5)
    own_misfit: Array = variable("curve", "1", "RMS misfit of the own fit; 0 if it fits", 5)
    decay_exponent: Array = variable("curve", "1", "n in the envelope exp(-(T/decay_time)^n)", 5)
    decay_exponent_stderr: Array = variable("curve", "1", "standard error", 5)
    tone: Array = variable("tone", "1", "tone number, from the strongest", 5)
    tone_frequency: Array = variable("curve tone", "Hz", "frequency of a tone; NaN if none", 5)
    tone_frequency_stderr: Array = variable("curve tone", "Hz", "standard error", 5)
    tone_share: Array = variable("curve tone", "1", "the tone's share of the contrast", 5)

    def dephasing_band(self) -> str:
        """A sentence on the frequencies at which the data constrain the dephasing."""
        known = np.flatnonzero(self.dephasing_bin_flags & BinFlag.UNCONSTRAINED == 0)
        if not len(known):
            return "The data constrain the dephasing in no bin."
        return (
            f"The data constrain the dephasing from {self.edge[known[0]]:.4g} Hz to "
            f"{self.edge[known[-1] + 1]:.4g} Hz, and {np.sum(self.dephasing_bin_flags == 0)} of "
            f"the {len(self.frequency)} bins have no flag."
        )

    def curve_names(self) -> list[str]:
        """A short name for each decay curve, such as "echo" or "xy8 n=16"."""
        return [
            f"{name} n={pulses}" if SEQUENCES[name].pulses is None else str(name)
            for name, pulses in zip(self.curve_sequence, self.curve_pulses, strict=True)
        ]

    def curve_labels(self) -> list[str]:
        """The same names, with a number for each that an earlier curve has too, as in "t1 (2)"."""
        names = self.curve_names()
        earlier = [names[:position].count(name) for position, name in enumerate(names)]
        return [f"{name} ({n + 1})" if n else name for name, n in zip(names, earlier, strict=True)]

    def decay_text(self, curve: int) -> str:
        """The decay time of the curve at this position, with its error or as a bound."""
        time, stderr = self.decay_time[curve], self.decay_time_stderr[curve]
        if np.isnan(time):
            return "no time"
        if np.isinf(stderr):
            return f"only bounded: over {with_prefix(time, 's')}"
        return with_prefix(time, "s", stderr)

    def fringe_text(self, curve: int) -> str:
        """The frequencies of that curve's fringes, from the strongest, or "" if it has none."""
        frequencies = self.fringe_frequency[curve, None]
        errors = self.fringe_frequency_stderr[curve, None]
        if self.tone_frequency is not None:
            frequencies = self.tone_frequency[curve]
            errors = self.tone_frequency_stderr[curve]
        tones = zip(frequencies, errors, strict=True)
        return ", ".join(with_prefix(f, "Hz", stderr) for f, stderr in tones if np.isfinite(f))

    def gain(self) -> Gain | None:
        """The gain of the drive line, if Rabi pulses measured it."""
        values = self.drive_gain, self.drive_compression, self.drive_full_scale
        return None if None in values else Gain(*values)

    def largest_cause(self) -> str:
        """A sentence on the cause with the largest share of the bins' errors, if there is any."""
        budget, errors = self.psd_budget, (self.psd_stderr[-1], self.psd_systematic[-1])
        if budget is None:
            budget = self.dephasing_psd_budget
            errors = self.dephasing_psd_stderr, self.dephasing_psd_systematic
        if budget is None or not (known := np.isfinite(errors[0])).any():
            return ""
        total, causes = np.hypot(*errors).clip(1e-300)[known], CAUSES | CURVE_CAUSES
        shares = ((budget[:, known] / total) ** 2).mean(axis=1)
        if not shares.any() or (name := self.cause[shares.argmax()]) not in causes:
            return ""
        cause, shots = causes[name], np.mean((errors[0][known] / total) ** 2)
        return (
            f"The largest systematic error comes from {cause.description}. To reduce it, "
            f"{cause.cure}."
            + " The standard error is larger, so more shots help first."
            * bool(shots > 0.5)
        )

    @property
    def has_amplitude(self) -> bool:
        """Whether any probe measured the amplitude noise. Spin locks do not."""
        is_probed = (self.probe_flags != ProbeFlag.SPIN_LOCK).any()
        return bool(is_probed or np.isfinite(self.psd_stderr).any())

    def _after_selection(self) -> Self:
        """The spectrum with its edges and its correlations cut to the bins that a user selected.

        `sel(frequency=…)` leaves all the edges, and all the columns of the correlations.
        """
        if self.probe_curve is not None and not self.probe_curve.all():  # a survey's padding
            own = self.take("curve", self.curve_sequence != "")
            return own.take("probe", self.probe_curve > 0)._after_selection()
        position = np.searchsorted(self.edge, self.frequency) - 1
        edge = self.edge[max(position[0], 0) : position[-1] + 2]
        if len(edge) != len(position) + 1 or not _are_centres(self.frequency, edge):
            raise InputError(
                "its frequencies are not the centres of neighbouring bins. Select a range of "
                "frequencies with no gaps, and keep 'edge' as it is."
            )
        fitted: dict[str, Any] = {"edge": edge}
        if self.frequency_prime is not None:
            position = np.flatnonzero(np.isin(self.frequency_prime, self.frequency))
            fitted["frequency_prime"] = self.frequency
        for name in ("psd_correlation", "dephasing_psd_correlation"):
            if (matrix := getattr(self, name)) is not None:
                fitted[name] = matrix = matrix[:, position[position < matrix.shape[1]]]
                if len(matrix) != matrix.shape[1] or (matrix.diagonal() != 1).any():
                    raise InputError(f"'{name}' has lost bins. Keep 'frequency_prime' as it is.")
        return dataclasses.replace(self, **fitted)

    def row(self, estimator: str) -> int:
        """The position of `estimator` on the first axis of the variables."""
        return list(self.estimator).index(estimator)

    def first_bins(self, bins: int) -> Self:
        """The spectrum without its higher bins."""
        cut: dict[str, Any] = {
            name: values[tuple(slice(bins if d.startswith("freq") else None) for d in dimensions)]
            for name, (dimensions, values, _) in self.variables().items()
            if {"frequency", "frequency_prime"} & set(dimensions)
        }
        return dataclasses.replace(self, edge=self.edge[: bins + 1], **cut)

    def warnings(self) -> list[str]:
        """The diagnosis, and a line for each flag of the best estimator and for a poor fit."""
        found = (self.diagnosis or "").splitlines()
        flagged: list[tuple[str, Array, Mapping[Any, str]]] = []
        if self.has_amplitude:
            flagged += [("probes", self.probe_flags[-1], PROBE_WARNINGS)]
            flagged += [("bins", self.bin_flags[-1], BIN_WARNINGS)]
        if self.dephasing_psd is not None and self.pulses is None:
            flagged += [("dephasing bins", self.dephasing_bin_flags, BIN_WARNINGS)]
        elif self.dephasing_psd is not None:
            flagged += [("dephasing bins", self.dephasing_bin_flags, self._curve_warnings())]
        for noun, flags, warnings in flagged:
            for flag, warning in warnings.items():
                if (hit := flags & flag > 0).any() and noun == "probes":
                    found.append(f"{noun} {number_ranges(self.probe[hit])}: {warning}")
                elif hit.any():
                    found.append(f"{noun} at {frequency_ranges(self.frequency, hit)}: {warning}")
        chi_square, freedom = self.chi_square[-1], self.degrees_of_freedom[-1]
        if self.pulses is None and freedom and chi_square > freedom + 5 * np.sqrt(2 * freedom):
            found.append(
                f"poor fit, chi-square {chi_square:.4g} on {freedom} degrees of freedom: the "
                "spectrum varies within a bin, or the error bars are too small"
            )
        return found

    def _curve_warnings(self) -> Mapping[BinFlag, str]:
        """If every bin has a flag, one sentence of the diagnosis has said so, and why."""
        if self.own_fit is None or (self.dephasing_bin_flags == 0).any():
            return CURVE_WARNINGS
        return {BinFlag.SUSPECT_PROBE: CURVE_WARNINGS[BinFlag.SUSPECT_PROBE]}


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class SimulatedSpectrum(Spectrum):
    """A spectrum from a simulation, beside the truth."""

    true_psd: Array = variable("frequency", "1/Hz", "true spectrum, averaged over the bin")
    detuning: float = variable("", "rad/s", "static detuning")
    t2: float = variable("", "s", "T2 of the dephasing noise; infinite without it, NaN if unscaled")
    median_ratio: Array = variable("estimator", "1", "median of psd over true_psd")
    median_error: Array = variable("estimator", "1", "median of |psd over true_psd - 1|")
    true_dephasing_psd: Array = variable("frequency", "rad^2/s", "true spectrum of beta_z", 2)


def _are_centres(frequency: Array, edge: Array) -> bool:
    """Whether these frequencies are the centres of the bins between these edges.

    The first bin of all is half a bin wider than the others, as it reaches down to zero.
    """
    centre = np.where(edge[:-1] > 0, (edge[:-1] + edge[1:]) / 2, edge[1:] / 1.5)
    log_spaced = np.sqrt(edge[:-1] * edge[1:])
    return any(np.allclose(x, frequency, rtol=1e-9, atol=0) for x in (centre, log_spaced))


def scored_bins(true_psd: Array) -> Array:
    """The bins that medians cover: those with noise, less the top fortieth at the band's edge."""
    return (np.arange(len(true_psd)) < len(true_psd) - len(true_psd) // 40) & (true_psd > 0)


def beside_truth(spectrum: Spectrum, simulated: Simulated | Curves) -> SimulatedSpectrum:
    """Add the truth, and the medians against it. They are NaN if no bin holds any noise."""
    settings, edge = simulated.settings, spectrum.edge
    true_psd = NoiseSpectrum.from_settings(settings.get("amplitude_noise", [])).band_average(edge)
    scored = scored_bins(true_psd) & spectrum.has_amplitude
    ratio = spectrum.psd[:, scored] / true_psd[scored]
    if not scored.any():
        ratio = np.full((len(ratio), 1), np.nan)
    dephasing: Any = None
    if spectrum.dephasing_psd is not None:
        shape = NoiseSpectrum.from_settings(settings.get("dephasing_noise", []))
        nominal = shape.with_t2(simulated.t2) if np.isfinite(simulated.t2) else shape
        dephasing = Conventions.from_settings(settings).noise_power * nominal.band_average(edge)
    return SimulatedSpectrum(
        **vars(spectrum.made_with(settings)),
        true_psd=true_psd,
        true_dephasing_psd=dephasing,
        detuning=simulated.detuning,
        t2=simulated.t2,
        median_ratio=np.median(ratio, axis=1),
        median_error=np.median(np.abs(ratio - 1), axis=1),
    )
