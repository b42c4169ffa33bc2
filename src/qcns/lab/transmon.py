"""Fitting probes to a transmon, whose third level sets their quadrature and their sample rate."""

from dataclasses import replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.waveforms import Waveforms, peak_rates
from qcns.errors import InputError, warn
from qcns.lab.options import Export
from qcns.lab.resampling import resample
from qcns.lab.sampling import Sampling, choose_sampling
from qcns.qubit import stark_quadrature, three_level_survival

_AIMED_SURVIVAL, _LEAST_SURVIVAL = 0.9997, 0.999  # P₁ of a noiseless transmon


def for_transmon(
    original: Waveforms, options: Export, limit: float | None, anharmonicity: float
) -> tuple[Sampling, Waveforms]:
    """The probes with their quadrature, at the first rate that spares the third level.

    Held steps have images about each multiple of the rate, and one near |α| drives the third level.
    So the steepest probes are tried on three levels, and a rate that nobody asked for is doubled.
    """
    steepest = np.argsort([np.abs(np.diff(rate)).sum() for rate in original.rabi_rate])
    tried = np.unique(
        [*steepest[-2:], steepest[len(steepest) // 2], np.argmax(peak_rates(original.rabi_rate))]
    )

    def fitted(table: Waveforms, sampling: Sampling) -> Waveforms:
        played = resample(table, sampling.samples, 1 / sampling.rate, limit, smooth=True)
        return replace(
            played, quadrature=stark_quadrature(played.rabi_rate, played.dt, anharmonicity)
        )

    def least_survival(sampling: Sampling) -> float:
        rows = {
            x: getattr(original, x)[tried] for x in ("probe", "rabi_rate", "modulation_frequency")
        }
        few = fitted(replace(original, quadrature=None, **rows), sampling)
        drives = zip(few.rabi_rate, np.asarray(few.quadrature), strict=True)
        return min(three_level_survival(*drive, few.dt, anharmonicity) for drive in drives)

    sampling = choose_sampling(original, options, 2)
    while (survival := least_survival(sampling)) < _AIMED_SURVIVAL and not options.sample_rate_hz:
        if sampling.rate > 4e6 * abs(anharmonicity):
            break  # no image is near, so the drive itself is too strong
        try:
            sampling = choose_sampling(
                original, options.model_copy(update={"sample_rate_hz": 2 * sampling.rate}), 2
            )
        except InputError:
            break
    if survival < _LEAST_SURVIVAL:
        warn(
            f"on three levels, with no noise, P(x) falls to {survival:.3g} at {sampling.rate:g} "
            "samples a second. Use a rate with no multiple near the anharmonicity, or weaker probes"
        )
    played = fitted(original, sampling)
    return replace(
        sampling, remarks=[*sampling.remarks, _sign_test(played, tried, anharmonicity)]
    ), played


def _sign_test(played: Waveforms, rows: Array, anharmonicity: float) -> str:
    """The short experiment that shows whether the mixer has the expected sign of Q."""
    quadrature = np.asarray(played.quadrature)
    wrong = [
        three_level_survival(played.rabi_rate[n], -quadrature[n], played.dt, anharmonicity)
        for n in rows
    ]
    return (
        f"To check the sign of Q on your mixer, prepare +x, play probe "
        f"{played.probe[rows[np.argmin(wrong)]]} and measure x. Apart from decay and readout "
        f"error, it survives with 1.00 if the sign is right, and with {min(wrong):.2f} if not. In "
        f"that case, change --flip-quadrature."
    )
