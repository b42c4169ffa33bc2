"""Resampling drive waveforms to an AWG's clock, without spoiling what they were designed for.

Each keeps its net rotation. One that is blind to detuning stays so: it keeps ∫ e^(iΘ) dt = 0, where
Θ(t) is the angle turned so far. This is called its null, F_Z(0) = 0.
"""

import math

import numpy as np

from qcns.arrays import Array
from qcns.datasets.waveforms import Waveforms, peak_rates
from qcns.errors import InputError
from qcns.filters.first_order import mean_phasor, total_response
from qcns.filters.null import LARGEST_NULL, restore_null

_LEAST_POWER_KEPT = 0.5  # a resampled probe with less of its power is refused; an assumption
TIME_ROUNDING = 1e-9  # two times or rates that differ by less than this share count as equal


def fitting_length(duration: float, sample_rate: float, granularity: int, fewest: int) -> int:
    """The first multiple of `granularity` samples that holds `duration` seconds.

    It is at least `fewest`, and the `sample_rate` is in Hz.

    >>> fitting_length(1e-6, 1e8, 16, 32)
    112
    """
    needed = max(duration * sample_rate * (1 - TIME_ROUNDING), fewest)
    return math.ceil(needed / granularity) * granularity


def resample(
    waveforms: Waveforms, samples: int, dt: float, ceiling: float | None, *, smooth: bool
) -> Waveforms:
    """Stretch each waveform to `samples` steps of `dt` seconds, and return the new waveforms.

    The Rabi rate stays under `ceiling`, in rad/s, where that is possible. The rotation angle is
    interpolated, not the rate, so the net rotation is kept exactly. A waveform that was blind to
    detuning stays so. Padding with zeros would be simpler, but an idle qubit feels the detuning.
    With `smooth`, a spline also smooths away the old steps.
    """
    if samples == len(waveforms.time) and math.isclose(dt, waveforms.dt, rel_tol=TIME_ROUNDING):
        return waveforms
    stretch = samples * dt / waveforms.duration
    ceilings = [ceiling] if ceiling else [peak_rates(waveforms.rabi_rate).max(), np.inf]
    # The edges of the steps, as shares of the duration.
    old_edges = np.linspace(0, 1, len(waveforms.time) + 1)
    new_edges = np.linspace(0, 1, samples + 1)
    interpolate = _cubic_spline if smooth else np.interp

    rates = np.empty((len(waveforms.probe), samples))
    for row, probe in enumerate(waveforms.probe):
        old_rate = waveforms.rabi_rate[row]
        old_angle = np.append(0, np.cumsum(old_rate * waveforms.dt))
        rate = np.diff(interpolate(new_edges, old_edges, old_angle)) / dt

        old_power = total_response(old_rate, waveforms.dt)
        new_power = total_response(rate, dt) * stretch  # stretching alone lowers it by this factor
        if new_power < _LEAST_POWER_KEPT * old_power:
            raise _rate_too_low(probe, dt, "loses most of its power")

        old_phasor = mean_phasor(old_rate, waveforms.dt)
        if abs(old_phasor) ** 2 < LARGEST_NULL:
            restored = _with_null_restored(rate, dt, old_angle[-1], old_phasor, ceilings)
            if restored is None:
                raise _rate_too_low(probe, dt, "cannot keep its null, F_Z(0) = 0")
            rate = restored
        rates[row] = rate
    return Waveforms(
        settings=waveforms.settings,
        probe=waveforms.probe,
        time=np.arange(samples) * dt,
        rabi_rate=rates,
        modulation_frequency=waveforms.modulation_frequency / stretch,
    )


def _with_null_restored(
    rate: Array, dt: float, net_rotation: float, phasor: complex, ceilings: list[float]
) -> Array | None:
    """Correct a resampled waveform slightly, so that it is blind to detuning again.

    `rate` is the Rabi rate in rad/s, in steps of `dt` seconds. The corrected rate turns the qubit
    by `net_rotation` rad. Its mean of e^(iΘ) is `phasor`, which is near zero, where Θ(t) is the
    angle turned so far. The `ceilings` on the rate are tried in order. Returns None if all fail.
    """
    for ceiling in ceilings:
        restored = restore_null(rate, dt, net_rotation, phasor, ceiling)
        if restored is not None:
            return restored
    return None


def _cubic_spline(points: Array, knots: Array, values: Array) -> Array:
    """Evaluate at the `points` the cubic spline that has these `values` at the `knots`."""
    from scipy.interpolate import CubicSpline  # slow to import, and only a transmon needs it

    return np.asarray(CubicSpline(knots, values)(points))


def _rate_too_low(probe: int, dt: float, harm: str) -> InputError:
    """The error that says that the sample rate 1/`dt` is too low for the waveform number `probe`.

    `harm` is the phrase that says what goes wrong, such as "loses most of its power".
    """
    return InputError(
        f"at {1 / dt:g} samples a second, probe {probe} {harm}. Raise --sample-rate-hz."
    )
