"""From decay curves to T1, each curve's decay time and fringes, and the dephasing's spectrum."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.coherence.curve_bins import bin_edges, binned, is_narrow, slow_dephasing
from qcns.coherence.decay_times import curve_variables
from qcns.coherence.joint_fit import CurveFit, fit_curves
from qcns.coherence.scatter import widened
from qcns.datasets.flags import BinFlag, ProbeFlag
from qcns.datasets.netcdf import ESTIMATORS
from qcns.datasets.points import Points
from qcns.datasets.spectrum import Spectrum
from qcns.errors import InputError
from qcns.fitting.fitter import Estimate, Whitening
from qcns.qubit import ReadoutError
from qcns.reconstruction.model.calibration import Calibration, stated_calibration

_FEWEST_SEQUENCES, _FEW_SEQUENCES = 5, 30
_LARGEST_WIDENING = 2  # of the errors, past which the model does not describe the curves
_OUTLASTING = 16  # the fall of χ² without the stated T1, for which that T1 is rejected


def reconstruct_curves(points: Points) -> tuple[Spectrum, CurveFit]:
    """The spectrum, and the fit that it is the binned form of. Its errors are not yet widened."""
    if (np.isfinite(points.value) & ~points.is_reference).sum() < _FEWEST_SEQUENCES:
        raise InputError(f"a spectrum needs at least {_FEWEST_SEQUENCES} sequences. Add durations.")
    best, findings = _best_fit(points)
    chi_square, freedom, misfit = best.estimate.chi_square, best.estimate.freedom, 1.0
    if best.is_poor():
        misfit = math.sqrt(chi_square / freedom)
        findings.append(
            f"no spectrum fits these curves within their errors, which are widened {misfit:.2g} "
            f"times. {_cause_of_misfit(best)}"
        )
    # Errors that come from the scatter are uncertain themselves, which Student's t allows for.
    stderr = best.estimate.errors.stderr * misfit * widened(3, best.scatter_freedom) / 3
    fit = replace(best, estimate=replace(best.estimate, errors=Whitening(stderr)))
    points, edge = fit.rows.points, bin_edges(fit.filters.peaks)
    bins, qubit = binned(fit, edge), _calibration(fit)
    bins["dephasing_bin_flags"] |= BinFlag.SUSPECT_PROBE.value * (misfit > _LARGEST_WIDENING)
    lines = _announced_lines(best) if misfit == 1 else np.zeros(0)
    is_known = np.isfinite(bins["dephasing_psd_stderr"])
    findings += _findings(fit, qubit, lines, edge, is_known.any())

    sequences, frequency = (
        points.sequences.take("probe", ~points.is_reference),
        np.sqrt(edge[:-1] * edge[1:]),
    )
    of_qubit: dict[str, Any] = {f"qubit_{name}": value for name, value in qubit.values().items()}
    spectrum = Spectrum(
        settings=sequences.settings,
        frequency=frequency,
        frequency_prime=frequency,
        edge=edge,
        probe=np.arange(1, len(sequences.probe) + 1),
        modulation_frequency=sequences.modulation_frequency,
        **_no_amplitude_noise(len(frequency), len(sequences.probe)),
        chi_square=np.full(len(ESTIMATORS), chi_square),
        degrees_of_freedom=np.full(len(ESTIMATORS), max(round(freedom), 0)),
        stderr_source=np.array([points.source] * len(ESTIMATORS)),
        diagnosis="\n".join([*points.warnings, *findings]),
        calibration=" ".join([qubit.description(), *_starts(fit)]),
        **bins,
        **of_qubit,
        **curve_variables(fit),
        **coherences(fit, fit.estimate),
        **slow_dephasing(fit, edge[is_known.argmax()]),
        pulses=sequences.pulses,
        duration=sequences.duration,
        line_frequency=lines,
    )
    return replace(spectrum, band=spectrum.dephasing_band()), best


def coherences(fit: CurveFit, estimate: Estimate) -> dict[str, Any]:
    """The points and the model with each known scale divided out, or else the fitted one."""
    rows, scales = fit.rows, fit.rows.scales
    offset, contrast = (
        np.where(scales.is_open, estimate.values[name], getattr(scales, name))[scales.of_row]
        for name in ("offset", "contrast")
    )
    zero, size = rows.points.lopsided * offset + rows.rest * contrast, rows.swing * contrast
    found = {
        "coherence": (estimate.data - zero) / size,
        "coherence_stderr": estimate.errors.stderr / np.abs(size),
        "model_coherence": (estimate.predicted - zero) / size,
    }
    return {name: values[~rows.points.is_reference] for name, values in found.items()}


def _best_fit(points: Points) -> tuple[CurveFit, list[str]]:
    """The joint fit, without a stated T1 or a Ramsey curve that the other data contradict."""
    fit, findings = fit_curves(points), []
    if points.t1 and "decay_rate" not in fit.estimate.stderr:
        slopes = fit.estimate.slopes["decay_rate"]
        is_slower = fit.estimate.residual @ (fit.estimate.errors @ slopes[:, 0]) < 0
        is_strained = fit.is_poor() or fit.own or fit.estimate.fall_with(slopes) > _OUTLASTING
        if is_slower and is_strained and points.sequences.duration.max() > points.t1 / 10:
            free = fit_curves(replace(points, t1=None))
            # The errors may have grown with the misfit, so both fits are judged by the same ones.
            strained = replace(fit.estimate, errors=free.estimate.errors)
            if strained.chi_square - free.estimate.chi_square > _OUTLASTING:
                findings.append(
                    f"the curves outlast twice the stated T1 of {points.t1 * 1e6:.4g} µs, which no "
                    "coherence can, so that T1 is not used. Check it, or add a T1 curve"
                )
                fit, points = free, free.rows.points
    is_ramsey = points.sequences.is_ramsey() & ~points.is_reference
    has_others = (fit.used & (points.sequences.pulses > 0)).sum() >= _FEWEST_SEQUENCES
    if has_others and fit.is_poor(is_ramsey):
        without = fit_curves(replace(points, stderr=np.where(is_ramsey, np.inf, points.stderr)))
        if not without.is_poor():
            fit = without
            findings.append(
                "the Ramsey curve does not fit, as when it beats or its frequency drifts, so it is "
                "left out"
            )
    return fit, findings


def _cause_of_misfit(fit: CurveFit) -> str:
    points = fit.rows.points
    counts = np.bincount(points.curve + 1, fit.used)[1:]
    worst = int(
        np.argmax(np.bincount(points.curve + 1, fit.estimate.residual**2)[1:] / counts.clip(1))
    )
    coherence = coherences(fit, fit.estimate)["coherence"][
        points.curve[~points.is_reference] == worst
    ]
    cause = "Check its sequence, its pulses, and that its duration is the whole time"
    if not points.sequences.dephases()[points.first_rows[worst]]:
        cause = "It is no single exponential, as when T1 wanders"
    elif coherence.min() < -0.2 < 0.2 < coherence.max():
        cause = "It has fringes that one frequency does not describe, or too few points for them"
    return (
        f"The worst is {points.curve_names([worst])}. {cause}. Pulse errors, and noise that is not "
        "Gaussian, have this effect too"
    )


def _announced_lines(fit: CurveFit) -> Array:
    """The centres in Hz of the narrow lines for which no rougher spectrum can stand in."""
    lines = fit.line_values()
    needed = [
        fit.without_line(int(n)).with_best_roughness().estimate.chi_square - fit.estimate.chi_square
        > fit.threshold_at(lines[n, 1])
        for n in np.flatnonzero(is_narrow(lines))
    ]
    return np.sort(lines[is_narrow(lines), 1][needed])


def _findings(
    fit: CurveFit, qubit: Calibration, lines: Array, edge: Array, has_bins: bool
) -> Iterator[str]:
    rows, points = fit.rows, fit.rows.points
    for centre in lines:
        where = ", above the band and seen through the harmonics" * bool(centre > edge[-1])
        yield (
            f"there is a line near {centre:.4g} Hz{where}. To resolve it, give qcns fit a gaussian "
            "or a lorentzian there"
        )
    # Between analog references a curve may start from either one, so only a minority stands out.
    is_inverted = (rows.swing == -1)[points.first_rows]
    if len(inverted := np.flatnonzero(is_inverted & (points.kind[points.first_rows] != "analog"))):
        yield f"inverted, and so turned over for the fit: {points.curve_names(inverted)}"
    if fit.own:
        yield (
            "the data reject one contrast for all the curves, as pulse errors or a drifting "
            f"readout would make them. These have their own: {points.curve_names(sorted(fit.own))}"
        )
    dephases = (points.sequences.dephases() & ~points.is_reference & fit.used).sum()
    if dephases and not qubit.decay:
        yield (
            "T1 is not known, so relaxation counts as dephasing, and adds 1/(4 T1) to every bin. "
            "The most that it could add is in the systematic error. Add a T1 curve, or state "
            "--t1-us, to remove it"
        )
    if not has_bins:
        yield f"no bin of the spectrum is constrained, because {_cause_of_no_bins(fit, dephases)}"


def _cause_of_no_bins(fit: CurveFit, dephases: int) -> str:
    points, estimate = fit.rows.points, fit.estimate
    decay = -np.log(np.abs(fit.wave()).clip(1e-9))[
        points.sequences.dephases() & ~points.is_reference
    ]
    if not dephases:
        return "a T1 curve sees no dephasing. Add Ramsey, echo or CPMG curves"
    if estimate.chi_square < estimate.freedom / 100 and estimate.freedom > _FEWEST_SEQUENCES:
        ratio = math.sqrt(estimate.freedom / max(estimate.chi_square, 1e-9))
        return (
            f"the stated errors are {ratio:.0f} times the points' scatter. If they are in percent, "
            "say so in the header, as in 'stderr (%)'"
        )
    if decay.max() < 0.3 and not len(fit.rows.fringed):
        return "the curves barely decay. Measure to longer times"
    if decay.min() > 2:
        return "the curves have decayed before their first points. Measure shorter times"
    if dephases < _FEW_SEQUENCES:
        return f"{dephases} points are too few. Add durations"
    if len(points.first_rows) < 3 or not points.sequences.pulses.any():
        return "so few curves cannot tell its shape. Add other numbers of pulses, or use qcns fit"
    return "the points are too noisy, or relaxation hides the dephasing. Add shots, or use qcns fit"


def _calibration(fit: CurveFit) -> Calibration:
    """The readout of the counts, and T1 with its error."""
    points, scales, estimate = fit.rows.points, fit.rows.scales, fit.estimate
    qubit = stated_calibration(points.readout, points.t1)
    if (counted := points.is_reference & (points.kind == "counts")).sum() > 1:
        scale = scales.of_row[counted.argmax()]
        parameters = {
            "contrast": scales.contrast[[scale] * 3],
            "offset": scales.offset[[scale] * 3] / 2,
        }
        qubit = replace(qubit, parameters={**qubit.parameters, **parameters}, readout="references")
    elif (points.kind == "coherence").all():
        qubit = stated_calibration(ReadoutError(), points.t1)
    stderr = np.array([points.t1_stderr * qubit.decay_rate**2])
    if "decay_rate" in estimate.stderr:
        parameters = {**qubit.parameters, "decay_rate": estimate.values["decay_rate"]}
        qubit, stderr = (
            replace(qubit, parameters=parameters, decay="curves"),
            estimate.stderr["decay_rate"],
        )
    return replace(qubit, shifts={"decay_rate": stderr})


def _starts(fit: CurveFit) -> list[str]:
    """A sentence on the coherence from which the curves of a shared scale start."""
    scales = fit.rows.scales
    starts = (fit.estimate.values["contrast"] / scales.contrast)[~scales.is_open]
    words = " and ".join(f"{start:.3f}" for start in starts[:4])
    return [f"The fitted curves start from a coherence of {words}."] * bool(words)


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
