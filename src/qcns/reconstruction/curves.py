"""From decay curves to the spectrum of the dephasing, in log-spaced bins with errors and flags."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.datasets.flags import BinFlag, ProbeFlag
from qcns.datasets.netcdf import ESTIMATORS
from qcns.datasets.probabilities import Probabilities
from qcns.datasets.sequences import Sequences
from qcns.datasets.spectrum import Spectrum
from qcns.errors import InputError
from qcns.reconstruction.bias import BOUND
from qcns.reconstruction.binning import LARGEST_LEAKAGE, LARGEST_SLOW_NOISE, ONE_SIDED_95
from qcns.reconstruction.calibration import RATE, Calibration, calibrate
from qcns.reconstruction.coherence import Coherence
from qcns.reconstruction.leakage import WORST_CASE
from qcns.reconstruction.smooth_spectrum import BINS_PER_DECADE, SmoothSpectrum, fit_smooth_spectrum

POOR_FIT = 1e-3  # the p-value under which a model is rejected
_FEWEST_SEQUENCES = 5
_LARGEST_WIDENING = 2  # of the errors, past which the model does not describe the curves
_SHARPEST_PEAK = 1.5  # a bin over the geometric mean of its neighbours, before it counts as a line


def reconstruct_curves(
    sequences: Sequences, measured: Probabilities
) -> tuple[Spectrum, SmoothSpectrum]:
    """The spectrum, and the fit that it is the binned form of."""
    qubit, has_errors, findings = calibrate(measured), measured.stderr is not None, []
    data = Coherence.of(sequences, measured, qubit)
    if data.used.sum() < _FEWEST_SEQUENCES:
        raise InputError(f"a spectrum needs at least {_FEWEST_SEQUENCES} sequences. Add durations.")
    if measured.inconsistent is not None and measured.inconsistent.mean() < 0.5:
        data = data.without(measured.inconsistent)
    fit, is_ramsey = fit_smooth_spectrum(data, has_errors=has_errors), sequences.pulses == 0
    if (data.used & ~is_ramsey).sum() >= _FEWEST_SEQUENCES and _is_poor(fit, is_ramsey):
        fit = fit_smooth_spectrum(data.without(is_ramsey), has_errors=has_errors)
        findings.append("the Ramsey curve does not fit, as when it has fringes, so it is left out")
    chi_square, freedom, widening = float(fit.residual @ fit.residual), fit.freedom, 1.0
    if _is_poor(fit, fit.data.used):
        widening = np.sqrt(chi_square / max(freedom, 1))
        fit = replace(fit, widening=widening * fit.widening)
        findings.append(
            f"no spectrum fits these curves within their errors, which are widened {widening:.2g} "
            "times. Check that each curve starts from 1, and that the duration is the whole time. "
            "Pulse errors, and noise that is not Gaussian, have this effect too"
        )
    edge = _bin_edges(sequences)
    bins: dict[str, Any] = _binned(fit, edge, qubit)
    bins["dephasing_bin_flags"] |= BinFlag.SUSPECT_PROBE.value * (widening > _LARGEST_WIDENING)
    findings += [
        f"there is a line near {centre:.4g} Hz. To resolve it, give qcns fit a gaussian or a "
        "lorentzian there"
        for _, centre, _ in _narrow_lines(fit)
    ]
    if not qubit.decay:
        findings.append(
            "T1 is not known, so relaxation counts as dephasing, and adds 1/(4 T1) to every bin. "
            "The most that it could add is in the systematic error. State --t1-us to remove it"
        )
    relaxed, frequency = (
        np.exp(-qubit.parameters[RATE] * sequences.duration / 2),
        np.sqrt(edge[:-1] * edge[1:]),
    )
    source = measured.source if has_errors else "the scatter of the curves about the fit"
    of_qubit: dict[str, Any] = {f"qubit_{name}": value for name, value in qubit.values().items()}
    spectrum = Spectrum(
        settings=sequences.settings,
        frequency=frequency,
        frequency_prime=frequency,
        edge=edge,
        probe=sequences.probe,
        modulation_frequency=sequences.modulation_frequency,
        **_no_amplitude_noise(len(frequency), len(sequences.probe)),
        chi_square=np.full(len(ESTIMATORS), chi_square),
        degrees_of_freedom=np.full(len(ESTIMATORS), max(round(freedom), 0)),
        stderr_source=np.array([source] * len(ESTIMATORS)),
        diagnosis="\n".join([*measured.warnings, *findings]),
        calibration=_calibration(qubit, fit),
        **bins,
        **of_qubit,
        pulses=sequences.pulses,
        duration=sequences.duration,
        coherence=relaxed * data.value,
        coherence_stderr=relaxed * fit.data.stderr * fit.widening,
        model_coherence=relaxed * data.predicted(fit.overlap, fit.readout),
    )
    return replace(spectrum, band=spectrum.dephasing_band()), fit


def _is_poor(fit: SmoothSpectrum, rows: Array) -> bool:
    freedom = fit.freedom * (rows & fit.data.used).sum() / fit.data.used.sum()
    return freedom >= 1 and special.chdtrc(freedom, (fit.residual[rows] ** 2).sum()) < POOR_FIT


def _bin_edges(sequences: Sequences) -> Array:
    """At 10^(k/8) Hz, around the main peaks of all the sequences."""
    peaks = BINS_PER_DECADE * np.log10(np.maximum(sequences.pulses, 1) / (2 * sequences.duration))
    return 10 ** (np.arange(np.floor(peaks.min()), np.floor(peaks.max()) + 2) / BINS_PER_DECADE)


def _narrow_lines(fit: SmoothSpectrum) -> Array:
    """Those whose full width at half height is under that of a bin."""
    return fit.lines[np.sqrt(8 * np.log(2)) * fit.lines[:, 2] < np.log(10) / BINS_PER_DECADE]


def _binned(fit: SmoothSpectrum, edge: Array, qubit: Calibration) -> dict[str, Array]:
    """The mean of the fit in each bin, with its errors and flags."""
    basis, widths, terms = fit.basis, np.diff(edge), len(fit.basis.start)

    def members(centres: Array) -> Array:
        return (centres > edge[:-1, None]) & (centres < edge[1:, None])

    inside = members(basis.centres)
    averaging = inside * basis.widths / (inside @ basis.widths)[:, None]
    slopes = np.zeros((len(widths), len(fit.parameters)))
    slopes[:, :terms] = averaging * fit.smooth @ basis.splines
    for number, line in enumerate(fit.lines):
        cells, powers = fit.line_powers(line)
        columns = slice(first := terms + 3 + 3 * number, first + 3)
        slopes[:, columns] = members(fit.data.centres[cells]) @ powers / widths[:, None]
    psd = slopes[:, :terms].sum(axis=1) + slopes[:, terms + 3 :: 3].sum(axis=1)
    by_data = slopes @ fit.covariance @ fit.jacobian.T
    stderr = np.linalg.norm(by_data, axis=1)
    smoothing = np.sqrt(np.maximum((slopes @ fit.covariance * slopes).sum(axis=1) - stderr**2, 0))

    # The strongest line that the search would have missed, at a typical place in the bin
    line_stderr = fit.line_search()[1]
    line_stderr = np.array([line_stderr[cells].mean() for cells in inside]) / (2 * widths)
    hidden = WORST_CASE * np.sqrt(fit.line_threshold) * line_stderr
    leaked = np.hypot(smoothing, hidden)
    unconstrained = ~(np.hypot(stderr, leaked) < psd)

    # Relaxation looks like a white floor, which cannot be higher than the lowest bin.
    relaxation = 0.0
    if not qubit.decay and not unconstrained.all():
        relaxation = BOUND * psd[~unconstrained].min()
    near_line = np.zeros(len(psd), bool)
    for _, centre, sigma in _narrow_lines(fit):
        reach = np.exp(3 * sigma + np.log(10) / BINS_PER_DECADE / 2)
        near_line |= (edge[1:] > centre / reach) & (edge[:-1] < centre * reach)
    is_peak = np.pad(-np.diff(np.log(psd), 2) / 2 > np.log(_SHARPEST_PEAK), 1)[: len(psd)]
    near_line |= np.convolve(is_peak, np.ones(3))[1:-1] > 0
    leaky = near_line | (leaked > np.maximum(LARGEST_LEAKAGE * psd, stderr))
    biased = relaxation > np.maximum(LARGEST_SLOW_NOISE * psd, stderr)
    systematic = np.hypot(leaked, relaxation)
    stderr = np.where(unconstrained, np.inf, stderr)
    correlation = (unit := by_data / stderr.clip(1e-300)[:, None]) @ unit.T
    np.fill_diagonal(correlation, 1)
    return {
        "dephasing_psd": psd,
        "dephasing_psd_stderr": stderr,
        "dephasing_psd_systematic": systematic,
        "dephasing_psd_upper_limit": psd + ONE_SIDED_95 * np.hypot(stderr, 2 * systematic),
        "dephasing_psd_correlation": correlation.astype("f4"),
        "dephasing_bin_flags": np.where(
            unconstrained,
            BinFlag.UNCONSTRAINED.value,
            leaky * BinFlag.LEAKAGE.value + biased * BinFlag.SYSTEMATIC.value,
        ),
    }


def _calibration(qubit: Calibration, fit: SmoothSpectrum) -> str:
    start = 1 + fit.data.contrast_stderr * fit.readout[0]
    return f"{qubit.description()} The fitted curves start from a coherence of {start:.3f}."


def _no_amplitude_noise(bins: int, probes: int) -> dict[str, Any]:
    """The variables of the amplitude noise, with every bin unconstrained, as for spin locks."""
    by_bin, by_probe = np.zeros((len(ESTIMATORS), bins)), np.zeros((len(ESTIMATORS), probes))
    return {
        "estimator": np.array(ESTIMATORS),
        "psd": by_bin,
        "psd_stderr": by_bin + np.inf,
        "psd_systematic": by_bin,
        "psd_upper_limit": by_bin + np.inf,
        "bin_flags": by_bin.astype(int) + BinFlag.UNCONSTRAINED.value,
        "overlap": by_probe + np.nan,
        "overlap_stderr": by_probe + np.inf,
        "probe_flags": by_probe.astype(int) + ProbeFlag.SPIN_LOCK.value,
    }
