"""Reconstructs a noise spectrum with error bars from the measured survival probabilities."""

import numpy as np

from qcns.arrays import Array
from qcns.datasets.dephasing_parts import DephasingBins
from qcns.datasets.probabilities import Probabilities
from qcns.datasets.qubit_parts import MeanRotation, QubitValues
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.systematic_causes import CAUSES
from qcns.reconstruction.bins.binning import Binned, fit_bins
from qcns.reconstruction.bins.drive_report import DriveReport
from qcns.reconstruction.bins.estimators import amplitude_overlaps, spin_lock_overlaps
from qcns.reconstruction.count_warnings import count_warnings
from qcns.reconstruction.fit.rabi import RabiResult
from qcns.reconstruction.fit.references import calibrate
from qcns.reconstruction.model.bloch_map import BlochMap
from qcns.reconstruction.model.calibration import Calibration
from qcns.reconstruction.response import Response


def reconstruct(
    response: Response,
    measured: Probabilities,
    rabi: RabiResult | None = None,
    qubit: Calibration | None = None,
) -> Spectrum:
    """Reconstruct the noise spectrum from the `measured` survival probabilities of the probes.

    `response` has each probe waveform's sensitivity to each frequency bin, in the same order of
    probes. If the drive's gain was measured, as `rabi`, the response must be that of the probes as
    the qubit saw them. If the calibration `qubit` is not given, it is found from the measurements
    with no drive. The result has the spectrum by each of three formulas.
    """
    if qubit is None:
        qubit = calibrate(measured)
    overlaps = amplitude_overlaps(measured, response, qubit, rabi)
    estimates = overlaps.estimates
    has_errors = measured.stderr is not None
    fits = list(fit_bins(response.to_amplitude_noise(), estimates, has_errors=has_errors))
    corrected = fits[-1]

    rotation = _mean_rotation(response, measured, qubit)
    drive = DriveReport(response, qubit, overlaps, rotation, rabi, corrected)
    line_warnings = [_line_warning(frequency) for frequency in corrected.spurs]
    warnings = [
        *count_warnings(measured, response, overlaps.qubit),
        *drive.warnings(),
        *line_warnings,
    ]
    return Spectrum(
        settings=response.settings,
        estimator=np.array(list(estimates)),
        frequency=response.frequency,
        frequency_prime=response.frequency,
        edge=response.edge,
        probe=response.probe[~response.is_check],
        modulation_frequency=response.modulation_frequency[~response.is_check],
        psd=np.array([fit.psd for fit in fits]),
        psd_stderr=np.array([fit.stderr for fit in fits]),
        psd_systematic=np.array([fit.systematic for fit in fits]),
        psd_upper_limit=np.array([fit.upper_limit for fit in fits]),
        bin_flags=np.array([fit.flags for fit in fits]),
        overlap=np.array([estimate.value for estimate in estimates.values()]),
        overlap_stderr=np.array([fit.overlap_stderr for fit in fits]),
        probe_flags=np.array([estimate.flags for estimate in estimates.values()]),
        chi_square=np.array([fit.chi_square for fit in fits]),
        degrees_of_freedom=np.array([fit.degrees_of_freedom for fit in fits]),
        stderr_source=np.array([fit.scatter_source or measured.source for fit in fits]),
        psd_correlation=corrected.correlation(),
        cause=np.array(list(CAUSES)),
        psd_budget=_budget_table(corrected),
        diagnosis="\n".join(warnings),
        calibration=str(qubit),
        bin_findings=frozenset(line_warnings),
        line_frequency=corrected.spurs if len(corrected.spurs) else None,
        qubit=QubitValues(**qubit.values()),
        drive=drive.drive_line(),
        dephasing=_dephasing_bins(response, measured, overlaps.qubit),
    )


def _mean_rotation(
    response: Response, measured: Probabilities, qubit: Calibration
) -> MeanRotation | None:
    """The mean angle by which each probe turns the qubit about x, with its standard error.

    It comes from the `measured` probabilities, corrected by the calibration `qubit`. The waveforms
    that `response` marks as only testing the drive are left out. The result is None if no probe was
    measured from y to z and from z to y, which the angle needs.
    """
    angle, stderr = BlochMap(measured, qubit, response.duration, both_signs=True).rotation()
    is_probe = ~response.is_check
    if not np.isfinite(angle[is_probe]).any():
        return None
    return MeanRotation(angle=angle[is_probe], stderr=stderr[is_probe])


def _dephasing_bins(
    response: Response, measured: Probabilities, qubit: Calibration
) -> DephasingBins | None:
    """Fit the dephasing spectrum to the spin locks (constant drives), or return None without any.

    `measured` has the survival probabilities, `response` describes the waveforms and the frequency
    bins, and `qubit` is the calibration.
    """
    if not response.spin_lock.any():
        return None
    estimates = {"corrected": spin_lock_overlaps(measured, response, qubit)}
    has_errors = measured.stderr is not None
    [binned] = fit_bins(response.to_dephasing_noise(), estimates, has_errors=has_errors)
    return DephasingBins(
        psd=binned.psd,
        stderr=binned.stderr,
        systematic=binned.systematic,
        upper_limit=binned.upper_limit,
        correlation=binned.correlation(),
        flags=binned.flags,
    )


def _budget_table(binned: Binned) -> Array:
    """A spectrum's systematic error from each cause, such as detuning, as (cause, bin)."""
    no_error = np.zeros_like(binned.psd)
    return np.array([binned.budget.get(cause, no_error) for cause in CAUSES])


def _line_warning(frequency: float) -> str:
    """Return the warning that a narrow noise peak at `frequency` Hz makes its bin read too low."""
    return (
        f"there is a line near {frequency:.4g} Hz, which few of its bin's probes see, so that bin "
        "reads too low. To resolve it, give qcns fit a lorentzian there"
    )
