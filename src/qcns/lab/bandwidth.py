"""Probes for a line with a first-order low-pass, such as an acousto-optic modulator.

The filter weakens and delays a probe, which spoils its null, and it leaves a tail after the end.
So each probe is turned round in time until the line is empty at both its ends, and then scaled
until the filtered probe has the null again.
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

_LARGEST_BOOST = 3  # of a probe's amplitude, past which the line is too slow for it


def for_low_pass(table: WaveformTable, corner: float, limit: float | None) -> WaveformTable:
    """The table to play into a line with this `corner` in Hz. `limit` is in rad/s."""
    if table.spin_locks().any() or table.quadrature is not None:
        raise InputError(
            "--bandwidth-mhz works for probes of the amplitude noise that have no quadrature. "
            "Export the spin locks apart, or leave out --anharmonicity-mhz."
        )
    rates, limit = table.rabi_rate.copy(), limit or peak_rates(table.rabi_rate).max()
    for row, role in enumerate(table.roles()):
        if role == "rabi":
            _empty_the_line(rates[row], table.lengths()[row], table.dt, corner)
        elif abs(mean_phasor(rates[row], table.dt)) ** 2 < LARGEST_NULL:
            rate = _turned_round(rates[row], table.dt, corner)
            rates[row] = rate * _scale_for_null(rate, table.dt, corner, limit, table.probe[row])
    return replace(table, rabi_rate=rates)


def _empty_the_line(rate: Array, steps: int, dt: float, corner: float) -> None:
    """Reverse the last steps of a square pulse in place, so that it leaves no tail in the line."""
    kept = math.exp(-2 * np.pi * corner * dt)
    back = math.ceil(math.log(2) / (2 * np.pi * corner * dt))
    if 4 * back > steps:
        raise InputError("--bandwidth-mhz: the line is too slow for this Rabi rate. Lower that.")
    filled = 1 - kept ** (steps - back)
    rate[steps - back : steps] *= -filled * kept**back / (1 - kept**back)


def _turned_round(rate: Array, dt: float, corner: float) -> Array:
    """The probe, shifted cyclically to start where its periodic output from the line is zero."""
    kept, cycles = math.exp(-2 * np.pi * corner * dt), np.fft.rfftfreq(len(rate))
    response = (1 - kept) / (np.exp(2j * np.pi * cycles) - kept)
    state = np.fft.irfft(np.fft.rfft(rate) * response, len(rate))
    step = int(np.argmax(state * np.roll(state, -1) <= 0))
    share = state[step] / (state[step] - np.roll(state, -1)[step] or 1)
    return (1 - share) * np.roll(rate, -step) + share * np.roll(rate, -step - 1)


def _scale_for_null(rate: Array, dt: float, corner: float, limit: float, probe: int) -> float:
    """The factor that gives the filtered probe its old null or, under the limit, a weaker one.

    If there is none, it is the least factor that does, and the export then checks the limit.
    """
    seen = low_pass(rate, dt, corner)
    angle = rotation_angle(seen, dt, 0.5)
    spacing, restoring = 2 * np.pi / np.ptp(angle), np.ptp(np.cumsum(rate)) * dt / np.ptp(angle)
    most = min(limit / np.abs(rate).max(), restoring + spacing / 2)

    def signed_phasor(scale: float) -> float:
        return (mean_phasor(scale * seen, dt) * np.exp(-1j * scale * angle.mean())).real

    step = min(spacing / 4, most / 8)
    below, above = np.arange(most, step, -step)[:40] - step, np.arange(most, _LARGEST_BOOST, step)
    for low in (*below, *above):
        if signed_phasor(low) * signed_phasor(low + step) < 0:
            scale = optimize.brentq(signed_phasor, low, low + step)
            if abs(mean_phasor(scale * seen, dt)) ** 2 < LARGEST_NULL:
                return float(scale)
    raise InputError(
        f"--bandwidth-mhz: probe {probe} cannot keep its null through this line. Use fewer "
        "frequencies, or a higher sample rate."
    )
