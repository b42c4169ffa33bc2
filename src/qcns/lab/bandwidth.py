"""Adapting drive waveforms to hardware with a first-order low-pass, such as a slow modulator.

Each waveform (a probe) is made blind to detuning: ∫ e^(iΘ) dt = 0, where Θ(t) is the angle turned
so far. This is called its null. The filter weakens and delays the probe, which spoils the null, and
it leaves a tail after the end. So each probe is shifted cyclically in time until the filter's
output is zero at both its ends, and then scaled until the filtered probe has the null again.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import optimize

from qcns.arrays import Array
from qcns.datasets.waveforms import WaveformTable, peak_rates
from qcns.errors import InputError
from qcns.filters.first_order import mean_phasor, rotation_angle
from qcns.filters.null import LARGEST_NULL
from qcns.qubit.device import low_pass

# The sizes of these limits are assumptions.
_LARGEST_BOOST = 3  # a probe whose amplitude needs a larger factor is too fast for the line
_LARGEST_REVERSED_SHARE = 0.25  # of a Rabi pulse's steps, which may be spent on emptying the line
_MOST_BRACKETS = 40  # that the search for a null tries below its first scale


def for_low_pass(table: WaveformTable, corner: float, limit: float | None) -> WaveformTable:
    """Adapt a `table` of drive waveforms to hardware with a first-order low-pass at `corner` Hz.

    In the table that is returned, waveforms that were blind to detuning are so after the filter,
    and the square pulses that calibrate the gain leave no tail. `limit` is the highest allowed Rabi
    rate in rad/s, and its default is the table's own peak.
    """
    if table.spin_locks().any() or table.quadrature is not None:
        raise InputError(
            "--bandwidth-mhz works for probes of the amplitude noise that have no quadrature, but "
            "this table has spin locks or a quadrature. Export any spin_lock probes separately, "
            "without that flag. To have no quadrature, which is a drive about y, leave out "
            "--anharmonicity-mhz."
        )
    rates = table.rabi_rate.copy()
    limit = limit or peak_rates(table.rabi_rate).max()
    for row, role in enumerate(table.roles()):
        if role == "rabi":
            _cancel_tail(rates[row], table.lengths()[row], table.dt, corner)
        elif _has_null(rates[row], table.dt):
            rate = _shifted_to_zero_output(rates[row], table.dt, corner)
            rates[row] = rate * _scale_for_null(rate, table.dt, corner, limit, table.probe[row])
    return replace(table, rabi_rate=rates)


def _has_null(rate: Array, dt: float) -> bool:
    """Whether a drive waveform is blind to a static detuning, to first order.

    It is if the mean of e^(iΘ) is as good as zero, where Θ(t) is the angle turned so far. `rate` is
    the Rabi rate in rad/s, in steps of `dt` seconds.
    """
    return abs(mean_phasor(rate, dt)) ** 2 < LARGEST_NULL


def _cancel_tail(rate: Array, steps: int, dt: float, corner: float) -> None:
    """Reverse the last steps of a square pulse, so that a low-pass has no output after its end.

    The pulse is the first `steps` of the (time,) `rate`, which is changed in place. The filter's
    `corner` is in Hz. The reversed part lasts about one half-life of the filter.
    """
    decay = math.exp(-2 * np.pi * corner * dt)  # the share of the output that is left after a step
    reversed_steps = math.ceil(math.log(2) / (2 * np.pi * corner * dt))
    if reversed_steps > _LARGEST_REVERSED_SHARE * steps:
        raise InputError(
            "--bandwidth-mhz: the line is too slow for this Rabi rate. The short Rabi pulses that "
            "measure the gain would end before the low-pass has settled. Make the probes again "
            "with a lower max_rabi_mhz, which makes those pulses longer."
        )
    forward_steps = steps - reversed_steps
    output_reached = 1 - decay**forward_steps  # as a share of the pulse's rate
    left_at_end = decay**reversed_steps
    rate[forward_steps:steps] *= -output_reached * left_at_end / (1 - left_at_end)


def _shifted_to_zero_output(rate: Array, dt: float, corner: float) -> Array:
    """Shift a waveform cyclically, so that a low-pass has no output at its start and its end.

    `rate` is the Rabi rate in steps of `dt` seconds. If it were repeated for ever, the output of
    the filter at `corner` Hz would be periodic. The shifted waveform, which is returned, starts
    where that output first crosses zero. That may be within a step.
    """
    decay = math.exp(-2 * np.pi * corner * dt)  # the share of the output that is left after a step
    cycles_per_step = np.fft.rfftfreq(len(rate))
    transfer_function = (1 - decay) / (np.exp(2j * np.pi * cycles_per_step) - decay)
    output = np.fft.irfft(np.fft.rfft(rate) * transfer_function, len(rate))
    next_output = np.roll(output, -1)
    crossing = int(np.argmax(output * next_output <= 0))
    change = output[crossing] - next_output[crossing]
    fraction = output[crossing] / change if change else output[crossing]
    return (1 - fraction) * np.roll(rate, -crossing) + fraction * np.roll(rate, -crossing - 1)


def _scale_for_null(rate: Array, dt: float, corner: float, limit: float, probe: int) -> float:
    """The factor on a waveform that makes it blind to detuning after a low-pass at `corner` Hz.

    `rate` is the Rabi rate in rad/s, in steps of `dt` seconds. Blind means ∫ e^(iΘ) dt = 0, where
    Θ(t) is the angle turned so far, and several factors give that. The first choice restores the
    range of Θ that the waveform has without the filter. If the Rabi rate would then pass `limit`,
    in rad/s, a smaller factor is taken. If there is none, the result is the least larger factor
    that works. If no factor works, an `InputError` names the waveform by its number, `probe`.
    """
    filtered = low_pass(rate, dt, corner)
    angle = rotation_angle(filtered, dt, 0.5)
    null_spacing = 2 * np.pi / np.ptp(angle)  # between the factors that give a null
    restoring_scale = np.ptp(np.cumsum(rate)) * dt / np.ptp(angle)
    first_scale = min(limit / np.abs(rate).max(), restoring_scale + null_spacing / 2)

    def signed_phasor(scale: float) -> float:
        """A function of `scale` that changes its sign where the waveform is blind to detuning.

        It is the real part of the mean of e^(i(Θ − Θ̄)). Θ(t) is the angle that the filtered
        waveform, times `scale`, has turned so far, and Θ̄ is its mean. A root finder uses it.
        """
        phasor = mean_phasor(scale * filtered, dt)
        return (phasor * np.exp(-1j * scale * angle.mean())).real

    # Brackets are tried downwards from the first scale, and then upwards. These are their low ends.
    width = min(null_spacing / 4, first_scale / 8)
    downwards = np.arange(first_scale, width, -width)[:_MOST_BRACKETS] - width
    upwards = np.arange(first_scale, _LARGEST_BOOST, width)
    for low in (*downwards, *upwards):
        high = low + width
        if signed_phasor(low) * signed_phasor(high) < 0:
            scale = optimize.brentq(signed_phasor, low, high)
            if _has_null(scale * filtered, dt):
                return float(scale)
    raise InputError(
        f"--bandwidth-mhz: probe {probe} cannot keep its null, F_Z(0) = 0, through a drive line of "
        "this bandwidth, so it would feel detuning and slow dephasing. Make the probes again with "
        "a smaller number in the option frequencies, or raise --sample-rate-hz."
    )
