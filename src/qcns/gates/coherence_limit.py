"""The textbook limit of a gate's average infidelity: T/6T1 + T/3T2.

It is the error of a gate of length T if all the dephasing is white. T2 is the time at which an echo
falls to 1/e, with relaxation.
"""

import math
from typing import NamedTuple

import numpy as np

from qcns.datasets.spectrum import Spectrum
from qcns.filters.sequences import SEQUENCES, band_weights
from qcns.gates.knowledge import Knowledge, Measurement
from qcns.noise.spectrum import NoiseSpectrum

# The times in s at which the echo under a stated noise is worked out, and the bands in Hz for that
_ECHO_TIMES = np.geomspace(1e-10, 1e3, 105)
_ECHO_EDGES = np.append(0, np.geomspace(1e-5, 1e12, 341))


class CoherenceTimes(NamedTuple):
    """A qubit's T1 and T2 in s, each NaN if unknown. `source` says where T2 comes from."""

    t1: float = math.nan
    t2: float = math.nan
    source: str = ""

    def limit(self, duration: float) -> float:
        """The coherence limit T/(6 T1) + T/(3 T2) of a gate whose `duration` T is in s."""
        return duration / (6 * self.t1) + duration / (3 * self.t2)


def coherence_times(known: Knowledge) -> CoherenceTimes:
    """The qubit's T1 and echo T2, from which the textbook limit of a gate's error is worked out.

    T2 comes from the first of these that is `known`: a dephasing spectrum that the user stated, the
    decay curve most like an echo, the idle measurements that were taken along with an amplitude
    noise spectrum, and 2 T1. Both times are NaN if T1 is unknown.
    """
    decay_rate = known.decay_rate()
    if decay_rate is None:
        return CoherenceTimes()
    t1 = 1 / decay_rate.value if decay_rate.value else math.inf

    if components := known.stated.get("dephasing_noise"):
        t2 = _echo_time(NoiseSpectrum.from_settings(components), decay_rate.value)
        return CoherenceTimes(t1, t2, "an echo under the stated noise")
    if spectra := known.results_with(_dephasing_curves):
        nearest = min(min(_dephasing_curves(spectrum)) for spectrum in spectra)
        return CoherenceTimes(t1, nearest.decay_time, f"the {nearest.name} curve")
    for spectrum in known.spectra:
        if spectrum.qubit is not None and 0 < spectrum.qubit.t2 < math.inf:
            t2 = 1 / (1 / spectrum.qubit.t2 + decay_rate.value / 2)
            return CoherenceTimes(t1, t2, "the reference rows")
    return CoherenceTimes(t1, 2 * t1, "relaxation alone")


def echo_times(known: Knowledge) -> list[Measurement]:
    """The decay time in s of the most precise echo curve, for each result that has an echo."""
    times = []
    for spectrum in known.results_with(_dephasing_curves):
        curve = min(_dephasing_curves(spectrum))
        if curve.pulses == 1:
            times.append(Measurement(curve.decay_time, curve.relative_error * curve.decay_time))
    return times


class _Curve(NamedTuple):
    """A measured decay curve. Sorting puts the most echo-like first, and then the most precise."""

    is_ramsey: bool
    pulses: int
    relative_error: float
    decay_time: float
    name: str


def _dephasing_curves(spectrum: Spectrum) -> list[_Curve]:
    """The Ramsey, echo and CPMG-like curves in a result whose decay time exceeds its error."""
    fits = spectrum.curves
    if fits is None:
        return []
    curves = []
    for place, name in enumerate(fits.names()):
        decay_time = float(fits.decay_time[place])
        relative_error = fits.decay_time_stderr[place] / decay_time
        pulses = int(fits.pulses[place])
        if SEQUENCES[fits.sequence[place]].dephases and relative_error < 1:
            curves.append(_Curve(pulses == 0, pulses, relative_error, decay_time, name))
    return curves


def _echo_time(noise: NoiseSpectrum, decay_rate: float) -> float:
    """The time in s at which an echo falls to 1/e, under a dephasing `noise` and relaxation.

    That is the first T with T/(2 T1) + 4 ∫ S F df = 1, for the noise's spectrum S and the echo's
    filter function F. It is infinite if there is none. `decay_rate` is 1/T1 in 1/s.
    """
    weights = band_weights(SEQUENCES["echo"], 1, _ECHO_TIMES, 0, _ECHO_EDGES)
    decay = _ECHO_TIMES * decay_rate / 2 + 2 * weights @ noise.band_average(_ECHO_EDGES)
    if decay.max() < 1:
        return math.inf
    rising = np.maximum.accumulate(decay).clip(np.finfo(float).tiny)
    return float(np.exp(np.interp(0, np.log(rising), np.log(_ECHO_TIMES))))
