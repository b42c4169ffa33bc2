"""Adapting drive waveforms to a transmon, so that its third level does not disturb them.

They get a drive about y that undoes the Stark shift, and a sample rate that avoids leakage.
"""

from dataclasses import replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.waveforms import Waveforms, peak_rates
from qcns.errors import InputError, warn
from qcns.lab.options import Export
from qcns.lab.resampling import resample
from qcns.lab.sampling import Sampling, choose_sampling
from qcns.qubit import stark_quadrature, three_level_survival

# The chance P₁ that +x survives a probe on a noiseless transmon. The sample rate is raised until it
# reaches the first value, and below the second the user is warned. Both values are assumptions.
_AIMED_SURVIVAL = 0.9997
_LEAST_SURVIVAL = 0.999
# At a sample rate above this many times |α|, no image of the steps is near the anharmonicity α.
_IMAGE_FREE_RATIO = 4
_CHANNELS = 2  # I and Q


def for_transmon(
    original: Waveforms, options: Export, limit: float | None, anharmonicity_mhz: float
) -> tuple[Sampling, Waveforms]:
    """Resample waveforms for a transmon, and add a drive about y that undoes its Stark shift.

    Returns the chosen sample rate and length, and the new waveforms. A stepped waveform has
    spectral copies about each multiple of the sample rate, and one near the anharmonicity drives
    the third level. So a few of the `original` waveforms are simulated on three levels, and the
    rate is doubled until they leave +x intact, unless the user's `options` set it. `limit` is the
    highest allowed Rabi rate in rad/s.
    """
    test_rows = _test_rows(original)
    test_probes = replace(
        original,
        probe=original.probe[test_rows],
        rabi_rate=original.rabi_rate[test_rows],
        modulation_frequency=original.modulation_frequency[test_rows],
        quadrature=None,
    )
    sampling = choose_sampling(original, options, _CHANNELS)
    while True:
        played = _resampled_with_quadrature(test_probes, sampling, limit, anharmonicity_mhz)
        survival = _least_survival(played, anharmonicity_mhz)
        if options.sample_rate_hz or not survival < _AIMED_SURVIVAL:
            break
        if sampling.rate > _IMAGE_FREE_RATIO * 1e6 * abs(anharmonicity_mhz):
            break  # no image is near, so the drive itself is too strong
        faster = options.model_copy(update={"sample_rate_hz": 2 * sampling.rate})
        try:
            sampling = choose_sampling(original, faster, _CHANNELS)
        except InputError:
            break  # the hardware cannot play the doubled rate
    if survival < _LEAST_SURVIVAL:
        warn(
            f"on three levels, with no noise, P(x) falls to {survival:.3g} at {sampling.rate:g} "
            "samples a second. That is a simulation of the chance that +x survives a probe, which "
            "should be near 1, so the probes disturb the transmon through its third level. Set "
            "--sample-rate-hz to a rate with no multiple near the anharmonicity, or make weaker "
            "probes with a lower max_rabi_mhz"
        )

    played = _resampled_with_quadrature(original, sampling, limit, anharmonicity_mhz)
    remarks = [*sampling.remarks, _sign_test(played, test_rows, anharmonicity_mhz)]
    return replace(sampling, remarks=remarks), played


def _test_rows(probes: Waveforms) -> Array:
    """The indices of a few drive waveforms, among `probes`, to test on a simulated transmon.

    Simulating all would be slow. These are the two whose Rabi rate changes most in total, the one
    with the median change, and the one with the highest peak.
    """
    steepness = [np.abs(np.diff(rate)).sum() for rate in probes.rabi_rate]
    by_steepness = np.argsort(steepness)
    median = by_steepness[len(by_steepness) // 2]
    strongest = np.argmax(peak_rates(probes.rabi_rate))
    return np.unique([*by_steepness[-2:], median, strongest])


def _resampled_with_quadrature(
    probes: Waveforms, sampling: Sampling, limit: float | None, anharmonicity_mhz: float
) -> Waveforms:
    """Resample the waveforms `probes` smoothly, and add a drive about y for a transmon.

    That drive undoes the Stark shift from the third level, for this anharmonicity. `sampling` gives
    the new sample rate and length, and `limit` is the highest allowed Rabi rate in rad/s.
    """
    played = resample(probes, sampling.samples, 1 / sampling.rate, limit, smooth=True)
    quadrature = stark_quadrature(played.rabi_rate, played.dt, anharmonicity_mhz)
    return replace(played, quadrature=quadrature)


def _least_survival(probes: Waveforms, anharmonicity_mhz: float) -> float:
    """The lowest chance, among the waveforms `probes`, that +x stays +x on a noiseless transmon.

    A drive about x would leave +x alone on two levels, so any loss is due to the third level.
    """
    drives = zip(probes.rabi_rate, np.asarray(probes.quadrature), strict=True)
    return min(
        three_level_survival(rate, quadrature, probes.dt, anharmonicity_mhz)
        for rate, quadrature in drives
    )


def _sign_test(played: Waveforms, rows: Array, anharmonicity_mhz: float) -> str:
    """Instructions for a short experiment that shows whether the mixer has the expected sign of Q.

    Q is the drive about y. Among the `played` waveforms at the indices `rows`, the experiment uses
    the one that the wrong sign harms most, on a transmon with this anharmonicity.
    """
    quadrature = np.asarray(played.quadrature)
    wrong_sign_survivals = [
        three_level_survival(played.rabi_rate[row], -quadrature[row], played.dt, anharmonicity_mhz)
        for row in rows
    ]
    probe = played.probe[rows[np.argmin(wrong_sign_survivals)]]
    survival = min(wrong_sign_survivals)
    return (
        f"To check the sign of Q on your mixer, prepare +x, play probe {probe} and measure x. "
        "Apart from decay and readout error, it survives with 1.00 if the sign is right, and with "
        f"{survival:.2f} if not. In that case, change --flip-quadrature."
    )
