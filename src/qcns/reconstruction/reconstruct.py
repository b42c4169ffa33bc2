"""From survival probabilities to a spectrum with error bars and flags."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qcns.datasets.dephasing_parts import DephasingBins
from qcns.datasets.probabilities import AXES, SIGNS, Probabilities
from qcns.datasets.qubit_parts import QubitValues
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.systematic_causes import CAUSES
from qcns.reconstruction.bins.binning import Binned, fit_bins
from qcns.reconstruction.bins.drive_report import DriveReport
from qcns.reconstruction.bins.estimators import amplitude_overlaps, spin_lock_overlaps
from qcns.reconstruction.fit.rabi import RabiResult
from qcns.reconstruction.fit.references import calibrate
from qcns.reconstruction.model.bloch_map import BlochMap
from qcns.reconstruction.model.calibration import Calibration, stated_calibration
from qcns.reconstruction.response import Response


def reconstruct(
    response: Response,
    measured: Probabilities,
    gain: RabiResult | None = None,
    qubit: Calibration | None = None,
) -> Spectrum:
    """Fit the spectrum with each estimator. The rows of both arguments are the same probes.

    If the Rabi pulses gave a `gain`, the `response` must be that of the probes as the qubit saw
    them. The `qubit` is calibrated from the references, unless it is given.
    """
    qubit, has_errors = qubit or calibrate(measured), measured.stderr is not None
    overlaps, own = amplitude_overlaps(measured, response, qubit, gain), ~response.is_check
    estimates = overlaps.estimates
    fits = list(fit_bins(response.to_amplitude_noise(), estimates, has_errors=has_errors))
    angle, stderr = BlochMap(measured, qubit, response.duration, both_signs=True).rotation()
    drive = DriveReport(response, qubit, overlaps, (angle[own], stderr[own]), gain, fits[-1])

    def stacked(name: str) -> Any:
        return np.array([getattr(fit, name) for fit in fits])

    dephasing = None
    if response.spin_lock.any():
        locks = {"corrected": spin_lock_overlaps(measured, response, overlaps.qubit)}
        [binned] = fit_bins(response.to_dephasing_noise(), locks, has_errors=has_errors)
        dephasing = _dephasing_bins(binned)
    spurs = fits[-1].spurs
    line_findings = [
        f"there is a line near {spur:.4g} Hz, which few of its bin's probes see, so that bin "
        "reads too low. To resolve it, give qcns fit a lorentzian there"
        for spur in spurs
    ]
    findings = [*diagnosis(measured, response, overlaps.qubit), *drive.warnings(), *line_findings]
    return Spectrum(
        settings=response.settings,
        estimator=np.array(list(estimates)),
        frequency=response.frequency,
        frequency_prime=response.frequency,
        edge=response.edge,
        probe=response.probe[own],
        modulation_frequency=response.modulation_frequency[own],
        psd=stacked("psd"),
        psd_stderr=stacked("stderr"),
        psd_systematic=stacked("systematic"),
        psd_upper_limit=stacked("upper_limit"),
        bin_flags=stacked("flags"),
        overlap=np.array([estimate.value for estimate in estimates.values()]),
        overlap_stderr=stacked("overlap_stderr"),
        probe_flags=np.array([estimate.flags for estimate in estimates.values()]),
        chi_square=stacked("chi_square"),
        degrees_of_freedom=stacked("degrees_of_freedom"),
        stderr_source=np.array([fit.scatter_source or measured.source for fit in fits]),
        psd_correlation=fits[-1].correlation(),
        cause=np.array(list(CAUSES)),
        psd_budget=np.array([fits[-1].budget.get(x, 0 * fits[-1].psd) for x in CAUSES]),
        diagnosis="\n".join(findings),
        calibration=str(qubit),
        bin_findings=frozenset(line_findings),
        line_frequency=spurs if len(spurs) else None,
        qubit=QubitValues(**qubit.values()),
        drive=drive.drive_line(),
        dephasing=dephasing,
    )


def _dephasing_bins(binned: Binned) -> DephasingBins:
    """The bins that were fitted to spin locks, as the dephasing part of a spectrum."""
    return DephasingBins(
        psd=binned.psd,
        stderr=binned.stderr,
        systematic=binned.systematic,
        upper_limit=binned.upper_limit,
        correlation=binned.correlation(),
        flags=binned.flags,
    )


def diagnosis(measured: Probabilities, response: Response, qubit: Calibration) -> Iterator[str]:
    """What the reader of the counts found, and the likely cause of counts that make no sense."""
    yield from measured.warnings
    # The references would have shown a wrong sign, and a simulation has none. A low contrast reads
    # low too, so such counts are not tested.
    are_signs_known = qubit.readout in ("references", "simulated")
    rows = response.has_role("amplitude") & (not are_signs_known)
    for axis, name in enumerate(AXES):
        for sign, read in zip(SIGNS, measured.survival[rows, axis].T, strict=True):
            read = read[np.isfinite(read)]
            if len(read) and np.median(read) < 0.42 and np.mean(read < 0.5) > 0.8:
                yield (
                    f"the {'-' * int(sign < 0)}{name} axis looks like 1 − P: its median is "
                    f"{np.median(read):.2f}. 'survived' must count the shots found in the prepared "
                    "state. If it does, the qubit is far off resonance"
                )
    stated = stated_calibration(measured.readout)
    corrections = [(stated, "the stated readout error")] * (measured.readout is not None)
    for known, cause in [*corrections, (qubit, "the correction for T1")]:
        bloch = BlochMap(measured, known, response.duration, both_signs=True)
        has_x, (along_x, errors) = bloch.present[:, 0], bloch.along_x()
        excess, stderr = (along_x - 1) @ has_x / 2, errors.of_sum(has_x / 2)
        if excess > 4 * stderr + 1e-3 * has_x.sum():
            yield (
                f"{cause} pushes P(x) past 1, to {1 + excess / has_x.sum():.3f} on average. It is "
                "too large for these counts: check it, or measure the reference rows"
            )
            break
