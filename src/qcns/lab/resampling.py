"""Waveforms on an AWG's clock, with their net rotation and their null kept."""

import math

import numpy as np

from qcns.arrays import Array
from qcns.datasets.waveforms import Waveforms, peak_rates
from qcns.errors import InputError
from qcns.filters.first_order import mean_phasor, total_response
from qcns.filters.null import LARGEST_NULL, restore

_LEAST_POWER_KEPT = 0.5


def fitting_length(duration: float, sample_rate: float, granularity: int, fewest: int) -> int:
    """The first multiple of `granularity` samples that holds `duration` seconds.

    >>> fitting_length(1e-6, 1e8, 16, 32)
    112
    """
    needed = max(duration * sample_rate * (1 - 1e-9), fewest)
    return math.ceil(needed / granularity) * granularity


def resample(
    waveforms: Waveforms, samples: int, dt: float, ceiling: float | None, *, smooth: bool
) -> Waveforms:
    """Stretch each waveform to `samples` steps of `dt` seconds, under `ceiling` rad/s if it can.

    The angle Θ is interpolated, not the rate, so the net rotation is kept exactly. Padding with
    zeros would be simpler, but an idle qubit feels the detuning, and the null would be lost. With
    `smooth`, a spline takes out the old steps too.
    """
    if samples == len(waveforms.time) and math.isclose(dt, waveforms.dt, rel_tol=1e-9):
        return waveforms
    stretch = samples * dt / waveforms.duration
    old_edges, edges = np.linspace(0, 1, len(waveforms.time) + 1), np.linspace(0, 1, samples + 1)
    ceilings = [ceiling] if ceiling else [peak_rates(waveforms.rabi_rate).max(), np.inf]
    rates = np.empty((len(waveforms.probe), samples))
    for row, (probe, old) in enumerate(zip(waveforms.probe, waveforms.rabi_rate, strict=True)):
        angle = np.append(0, np.cumsum(old * waveforms.dt))
        between = _spline(edges, old_edges, angle) if smooth else np.interp(edges, old_edges, angle)
        rate = np.diff(between) / dt
        if total_response(rate, dt) * stretch < _LEAST_POWER_KEPT * total_response(
            old, waveforms.dt
        ):
            raise _too_slow(probe, dt, "loses most of its power")
        phasor = mean_phasor(old, waveforms.dt)
        if abs(phasor) ** 2 < LARGEST_NULL:
            attempts = (restore(rate, dt, angle[-1], phasor, limit) for limit in ceilings)
            restored = next((found for found in attempts if found is not None), None)
            if restored is None:
                raise _too_slow(probe, dt, "cannot keep its null, F_Z(0) = 0")
            rate = restored
        rates[row] = rate
    return Waveforms(
        settings=waveforms.settings,
        probe=waveforms.probe,
        time=np.arange(samples) * dt,
        rabi_rate=rates,
        modulation_frequency=waveforms.modulation_frequency / stretch,
    )


def _spline(points: Array, knots: Array, values: Array) -> Array:
    from scipy.interpolate import CubicSpline  # slow to import, and only a transmon needs it

    return np.asarray(CubicSpline(knots, values)(points))


def _too_slow(probe: int, dt: float, harm: str) -> InputError:
    return InputError(
        f"at {1 / dt:g} samples a second, probe {probe} {harm}. Raise --sample-rate-hz."
    )
