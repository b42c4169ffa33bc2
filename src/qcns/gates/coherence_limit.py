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

# Where the echo of a stated noise is looked for, in s, and the bands that resolve it, in Hz
_ECHO_TIMES = np.geomspace(1e-10, 1e3, 105)
_ECHO_EDGES = np.append(0, np.geomspace(1e-5, 1e12, 341))


class CoherenceTimes(NamedTuple):
    """T1 and T2 in s, or NaN where nothing tells them. `source` says where T2 comes from."""

    t1: float = math.nan
    t2: float = math.nan
    source: str = ""

    def limit(self, duration: float) -> float:
        """T/6T1 + T/3T2, for a gate of this `duration` in s."""
        return duration / (6 * self.t1) + duration / (3 * self.t2)


def coherence_times(known: Knowledge) -> CoherenceTimes:
    """T1, and the nearest thing to an echo's T2 that is known."""
    decay_rate = known.decay_rate()
    if decay_rate is None:
        return CoherenceTimes()
    t1 = 1 / decay_rate.value if decay_rate.value else math.inf

    if components := known.stated.get("dephasing_noise"):
        t2 = _echo_time(NoiseSpectrum.from_settings(components), decay_rate.value)
        return CoherenceTimes(t1, t2, "an echo under the stated noise")
    if spectra := known.those_with(_dephasing_curves):
        nearest = min(curve for spectrum in spectra for curve in _dephasing_curves(spectrum))
        return CoherenceTimes(t1, nearest.decay_time, f"the {nearest.name} curve")
    for spectrum in known.spectra:
        if spectrum.qubit is not None and 0 < spectrum.qubit.t2 < math.inf:
            t2 = 1 / (1 / spectrum.qubit.t2 + decay_rate.value / 2)
            return CoherenceTimes(t1, t2, "the reference rows")
    return CoherenceTimes(t1, 2 * t1, "relaxation alone")


def echo_times(known: Knowledge) -> list[Measurement]:
    """The time in s of the best echo in each result that has one."""
    nearest = [min(_dephasing_curves(x)) for x in known.those_with(_dephasing_curves)]
    echoes = [curve for curve in nearest if curve.pulses == 1]
    return [Measurement(x.decay_time, x.relative_error * x.decay_time) for x in echoes]


class _Curve(NamedTuple):
    """A measured curve. Curves sort from the most like an echo, and then from the most precise."""

    is_ramsey: bool
    pulses: int
    relative_error: float
    decay_time: float
    name: str


def _dephasing_curves(spectrum: Spectrum) -> list[_Curve]:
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
    """The first time in s at which an echo's decay T/2T1 + 2 I_Z reaches 1."""
    weights = band_weights(SEQUENCES["echo"], 1, _ECHO_TIMES, 0, _ECHO_EDGES)
    decay = _ECHO_TIMES * decay_rate / 2 + 2 * weights @ noise.band_average(_ECHO_EDGES)
    if decay.max() < 1:
        return math.inf
    rising = np.maximum.accumulate(decay).clip(np.finfo(float).tiny)
    return float(np.exp(np.interp(0, np.log(rising), np.log(_ECHO_TIMES))))
