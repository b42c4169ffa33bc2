"""From decay curves to T1, each curve's decay time and fringes, and the dephasing's spectrum."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qcns.coherence.advice import why_no_bins
from qcns.coherence.curves import curves_of
from qcns.coherence.findings import MOST_NAMED, findings, line_warnings
from qcns.coherence.joint.estimate import JointResult, joint_result
from qcns.coherence.joint.fit import JointFit
from qcns.coherence.joint.search import FEWEST_SEQUENCES
from qcns.coherence.known_readout import Origin, scales_of
from qcns.coherence.own.each import fit_each
from qcns.coherence.own.fit import OwnFit
from qcns.coherence.parts import curve_fits, curve_points
from qcns.coherence.relaxation import Relaxation, outlasting, relaxation_of
from qcns.datasets.flags import BinFlag, ProbeFlag
from qcns.datasets.netcdf import ESTIMATORS
from qcns.datasets.points import Points
from qcns.datasets.qubit_parts import QubitValues
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.systematic_causes import CURVE_CAUSES
from qcns.errors import InputError, listed
from qcns.qubit import ReadoutError
from qcns.reconstruction.model.calibration import Calibration, stated_calibration


class Reconstruction(NamedTuple):
    """The dephasing `spectrum` that decay curves give, with the fits that it came from.

    `fits` holds the fit of each curve alone, and `joint` is the fit of the spectrum to all of them.
    """

    spectrum: Spectrum
    fits: list[OwnFit]
    joint: JointResult


def reconstruct_curves(points: Points) -> Reconstruction:
    """Fit each decay curve alone, and then fit one dephasing spectrum to all of them."""
    fits = fit_each(curves_of(points))
    has_few_points = (~points.is_reference).sum() < FEWEST_SEQUENCES
    if has_few_points and all(np.isnan(fit.decay.time) for fit in fits):
        raise InputError(f"a spectrum needs at least {FEWEST_SEQUENCES} sequences. Add durations.")
    relaxation = relaxation_of(fits, points.t1, points.t1_stderr, points.t1_wander)
    too_long = outlasting(fits, relaxation)
    joint = joint_result(points, fits, Relaxation() if too_long else relaxation)

    warnings = [*points.warnings, *findings(fits, relaxation, too_long, joint, points.t1)]
    if relaxation.origin == "stated" and (too_long or joint.rejects_t1):
        relaxation = Relaxation()
    qubit = _calibration(points, relaxation)
    known = [qubit.description()] if qubit.readout or qubit.decay else []

    sequences = points.sequences.take("probe", ~points.is_reference)
    frequency = np.sqrt(joint.edge[:-1] * joint.edge[1:])
    spectrum = Spectrum(
        settings=sequences.settings,
        frequency=frequency,
        frequency_prime=frequency,
        edge=joint.edge,
        probe=np.arange(1, len(sequences.probe) + 1),
        modulation_frequency=sequences.modulation_frequency,
        stderr_source=np.array([points.source] * len(ESTIMATORS)),
        diagnosis="\n".join(warnings),
        calibration=" ".join([*known, *_assumptions(joint.fit, fits)]),
        line_frequency=joint.lines,
        cause=np.array(list(CURVE_CAUSES)),
        qubit=QubitValues(**qubit.values()),
        dephasing=replace(joint.bins, band=joint.bins.band_sentence(joint.edge)),
        points=curve_points(sequences, fits, joint),
        curves=curve_fits(fits),
        slow_dephasing=joint.slow_dephasing,
        bin_findings=_bin_findings(fits, joint),
        **_no_amplitude_noise(len(frequency), len(sequences.probe)),
        **_quality(joint.fit),
    )
    return Reconstruction(spectrum, fits, joint)


def _bin_findings(fits: list[OwnFit], joint: JointResult) -> frozenset[str]:
    """Pick out the warnings on decay curves that apply only to a spectrum in frequency bins.

    They report narrow peaks, or that the data constrain no bin. The command `qcns fit` fits a noise
    model and not bins, so it leaves these warnings out. `fits` holds the fit of each curve alone,
    and `joint` is the fit of the binned spectrum.
    """
    warnings = set(line_warnings(joint))
    if (joint.flags & BinFlag.UNCONSTRAINED).all():
        warnings.update(why_no_bins(fits, joint))
    return frozenset(warnings)


def _calibration(points: Points, relaxation: Relaxation) -> Calibration:
    """What the decay curves tell of the qubit: its readout errors, and T1 with its error."""
    readout = ReadoutError() if (points.kind == "coherence").all() else points.readout
    qubit = stated_calibration(readout)
    parameters = {**qubit.parameters, "decay_rate": np.array([relaxation.rate])}
    for scale in scales_of(points)[0]:
        if scale.origin is Origin.REFERENCES and points.kind[scale.reference_rows[0]] == "counts":
            parameters["contrast"] = np.full(3, scale.contrast)
            parameters["offset"] = np.full(3, scale.offset / 2)
            qubit = replace(qubit, readout="references")
    shifts = {"decay_rate": np.array([relaxation.stderr])}
    return replace(qubit, parameters=parameters, shifts=shifts, decay=relaxation.origin)


def _assumptions(joint: JointFit | None, fits: list[OwnFit]) -> list[str]:
    """Sentences for the stored result, on what the spectrum's fit assumed of T1 and the readout.

    They give the allowed error of T1, the coherence at which the curves start, and whether analog
    curves share one offset and amplitude.
    """
    if joint is None:
        return []
    sentences = []
    if joint.relaxation.allowance:
        share = joint.relaxation.allowance / joint.relaxation.rate
        sentences.append(f"The spectrum allows for a T1 that is off by {share:.0%}.")

    rows = joint.rows
    is_known = np.array([scale.is_known for scale in rows.scales])
    starts = (joint.estimate.values["contrast"] / rows.contrasts)[is_known]
    if len(starts):
        words = " and ".join(f"{start:.3f}" for start in starts[:MOST_NAMED])
        sentences.append(f"The fitted curves start from a coherence of {words}.")

    unknown = [curve for curve in rows.curves if not is_known[rows.scale_of(curve)]]
    apart = [fits[curve].curve.name for curve in unknown if rows.scale_of(curve) not in joint.tied]
    if joint.tied:
        exceptions = f", but for {listed(apart, MOST_NAMED)}" if apart else ""
        sentences.append(f"The analog curves share one offset and one amplitude{exceptions}.")
    elif len(unknown) > 1:
        sentences.append("The analog curves differ in their offsets or their amplitudes.")
    return sentences


def _quality(joint: JointFit | None) -> dict[str, Any]:
    """χ² and the degrees of freedom of the spectrum's fit to all the decay curves, for storing.

    Both are zero if there is no such fit.
    """
    chi_square = joint.estimate.chi_square if joint else 0.0
    freedom = max(round(joint.estimate.freedom), 0) if joint else 0
    return {
        "chi_square": np.full(len(ESTIMATORS), chi_square),
        "degrees_of_freedom": np.full(len(ESTIMATORS), freedom),
    }


def _no_amplitude_noise(bins: int, probes: int) -> dict[str, Any]:
    """Placeholder values for a result's amplitude noise, which decay curves do not measure.

    The stored result has arrays for that noise in any case. They are filled here for so many
    frequency `bins` and pulse sequences (`probes`), each with an infinite error and a flag that
    marks it as not measured.
    """
    by_bin = np.zeros((len(ESTIMATORS), bins))
    by_probe = np.zeros((len(ESTIMATORS), probes))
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
