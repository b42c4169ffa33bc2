"""From survival probabilities to a spectrum with error bars and flags."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qcns.datasets.probabilities import AXES, SIGNS, Probabilities
from qcns.datasets.spectrum import Spectrum
from qcns.reconstruction.binning import fit_bins
from qcns.reconstruction.bloch_map import BlochDiagonal
from qcns.reconstruction.calibration import Calibration, calibrate, stated_calibration
from qcns.reconstruction.estimators import amplitude_overlaps, dephasing_overlaps
from qcns.reconstruction.response import Response


def reconstruct(response: Response, measured: Probabilities) -> Spectrum:
    """Fit the spectrum with each estimator. The rows of both arguments are the same probes."""
    qubit, has_errors = calibrate(measured), measured.stderr is not None
    estimates, view = amplitude_overlaps(measured, response, qubit), response.to_amplitude_noise()
    fits = list(fit_bins(view, estimates, has_errors=has_errors))

    def stacked(name: str) -> Any:
        return np.array([getattr(fit, name) for fit in fits])

    more: dict[str, Any] = {f"qubit_{name}": value for name, value in qubit.values().items()}
    if response.spin_lock.any():
        overlaps, view = (
            dephasing_overlaps(measured, response, qubit),
            response.to_dephasing_noise(),
        )
        [dephasing] = fit_bins(view, {"corrected": overlaps}, has_errors=has_errors)
        more |= {
            "dephasing_psd": dephasing.psd,
            "dephasing_psd_stderr": dephasing.stderr,
            "dephasing_psd_systematic": dephasing.systematic,
            "dephasing_psd_upper_limit": dephasing.upper_limit,
            "dephasing_psd_correlation": dephasing.correlation(),
            "dephasing_bin_flags": dephasing.flags,
        }
    return Spectrum(
        settings=response.settings,
        estimator=np.array(list(estimates)),
        frequency=response.frequency,
        frequency_prime=response.frequency,
        edge=response.edge,
        probe=response.probe,
        modulation_frequency=response.modulation_frequency,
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
        diagnosis="\n".join(diagnosis(measured, response, qubit)),
        calibration=str(qubit),
        **more,
    )


def diagnosis(measured: Probabilities, response: Response, qubit: Calibration) -> Iterator[str]:
    """What the reader of the counts found, and the likely cause of counts that make no sense."""
    yield from measured.warnings
    for axis, name in enumerate(AXES):
        for sign, read in zip(
            SIGNS, measured.survival[response.spin_lock == 0, axis].T, strict=True
        ):
            read = read[np.isfinite(read)]
            if len(read) and np.median(read) < 0.42 and np.mean(read < 0.5) > 0.8:
                yield (
                    f"the {'-' * int(sign < 0)}{name} axis looks like 1 − P: its median is "
                    f"{np.median(read):.2f}. 'survived' must count the shots found in the prepared "
                    "state. If it does, the qubit is far off resonance"
                )
    stated = stated_calibration(measured.readout)
    for known, cause in ((stated, "the stated readout error"), (qubit, "the correction for T1")):
        diagonal = BlochDiagonal(measured, known, response.duration, both_signs=True)
        has_x = diagonal.present[:, 0]
        errors = diagonal.errors(diagonal.present * np.array([0.5, 0, 0]))
        excess = ((diagonal.value[has_x, 0] - 1) / 2).sum()
        stderr = np.sqrt(errors.variance.sum() + (errors.shared.sum(axis=1) ** 2).sum())
        if excess > 4 * stderr + 1e-3 * has_x.sum():
            yield (
                f"{cause} pushes P(x) past 1, to {1 + excess / has_x.sum():.3f} on average. It is "
                "too large for these counts: check it, or measure the reference rows"
            )
            break
