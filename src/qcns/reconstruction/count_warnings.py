"""Warnings about counts that make no physical sense, each with its likely cause."""

from collections.abc import Iterator

import numpy as np

from qcns.datasets.probabilities import AXES, SIGNS, Probabilities
from qcns.reconstruction.model.bloch_map import XX, BlochMap
from qcns.reconstruction.model.calibration import Calibration, stated_calibration
from qcns.reconstruction.response import Response

# The thresholds are assumptions. Noise alone leaves a survival of at least ½, so an axis seems to
# hold 1 − P if its median is well under that, and so are most of its probes.
_LOW_MEDIAN = 0.42
_MOST_PROBES = 0.8
# A mean P(x) is past 1 if it exceeds 1 by this many standard errors, plus this margin.
_EXCESS_SIGMAS = 4
_EXCESS_MARGIN = 1e-3


def count_warnings(measured: Probabilities, response: Response, qubit: Calibration) -> list[str]:
    """List the warnings about the `measured` survival probabilities of the probe waveforms.

    These are the warnings from reading the file, and those about probabilities that make no
    physical sense. `response` describes the probes, and `qubit` is the calibration of the readout
    and T1.
    """
    return [
        *measured.warnings,
        *_inverted_axes(measured, response, qubit),
        *_overcorrection(measured, response, qubit),
    ]


def _inverted_axes(
    measured: Probabilities, response: Response, qubit: Calibration
) -> Iterator[str]:
    """Yield a warning for each prepared state whose counts seem to give 1 − P in place of P.

    P, in `measured`, is the probability that the qubit is found in the state that was prepared.
    `response` says which probes measure amplitude noise, and only those are tested. There is no
    test if the calibration `qubit` has a measured or a simulated readout error.
    """
    # The references would have shown a wrong sign, and a simulation has none. A low contrast reads
    # low too, so such counts are not tested.
    if qubit.readout in ("references", "simulated"):
        return
    survival = measured.survival[response.has_role("amplitude")]
    for axis, axis_name in enumerate(AXES):
        for sign, values in zip(SIGNS, survival[:, axis].T, strict=True):
            values = values[np.isfinite(values)]
            if not len(values):
                continue
            median = np.median(values)
            if median < _LOW_MEDIAN and np.mean(values < 0.5) > _MOST_PROBES:
                name = axis_name if sign > 0 else f"-{axis_name}"
                yield (
                    f"the {name} axis looks like 1 − P: its median is {median:.2f}. 'survived' "
                    "must count the shots found in the prepared state. If it does, the qubit is "
                    "far off resonance"
                )


def _overcorrection(
    measured: Probabilities, response: Response, qubit: Calibration
) -> Iterator[str]:
    """Yield a warning if a correction lifts the `measured` mean survival probability on x above 1.

    The correction for the readout error that the user stated is tested first. Then comes the one
    for the T1 in the calibration `qubit`, over the probes' length in `response`.
    """
    corrections = {}
    if measured.readout is not None:
        corrections["the stated readout error"] = stated_calibration(measured.readout)
    corrections["the correction for T1"] = qubit

    for cause, calibration in corrections.items():
        bloch = BlochMap(measured, calibration, response.duration, both_signs=True)
        along_x, errors = bloch.along_x()
        has_x = bloch.present[:, XX]
        weights = np.where(has_x, 0.5, 0)  # as P(x) − 1 = (R_xx − 1)/2
        summed_excess = (along_x - 1) @ weights
        limit = _EXCESS_SIGMAS * errors.stderr_of_sum(weights) + _EXCESS_MARGIN * has_x.sum()
        if summed_excess > limit:
            mean_survival = 1 + summed_excess / has_x.sum()
            yield (
                f"{cause} pushes P(x) past 1, to {mean_survival:.3f} on average. It is too large "
                "for these counts: check it, or measure the reference rows"
            )
            return
