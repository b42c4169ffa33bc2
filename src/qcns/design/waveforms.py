"""Put probe waveforms in a table, with numbers that say how good each one is."""

import numpy as np

from qcns.arrays import Array
from qcns.datasets.waveforms import Waveforms as Waveforms  # a released import path
from qcns.datasets.waveforms import WaveformTable, peak_rates
from qcns.filters.first_order import concentration, mean_phasor


def tabulate(
    rabi_rate: Array,
    dt: float,
    frequency: Array,
    *,
    nw: float = 1,
    probe: Array | None = None,
    amplitude: Array | None = None,
    root_index: Array | None = None,
) -> WaveformTable:
    """Make a table of (probe, time) waveforms in rad/s, with numbers that say how good each is.

    Each sample of `rabi_rate` lasts `dt` seconds, and a probe lasts T. The added numbers are the
    net rotation angle, the sensitivity to a static detuning, and the `concentration`: the share of
    the probe's power within ±`nw`/T of its `frequency`, which is in Hz.

    By default, `probe` numbers the probes from 1, and `amplitude` is each one's peak. `root_index`
    says which root of the Bessel function J₀ set a sine's amplitude, and by default is 0 for none.
    """
    probe_count, samples = rabi_rate.shape
    if probe is None:
        probe = np.arange(1, probe_count + 1)
    if amplitude is None:
        amplitude = peak_rates(rabi_rate)
    if root_index is None:
        root_index = np.zeros(probe_count, int)

    half_width = 2 * np.pi * nw / (samples * dt)
    passband_share = np.zeros(probe_count)
    for row, (rate, centre) in enumerate(zip(rabi_rate, frequency, strict=True)):
        if rate.any():
            passband_share[row] = concentration(rate, dt, 2 * np.pi * centre, half_width)
    return WaveformTable(
        probe=probe,
        time=np.arange(samples) * dt,
        rabi_rate=rabi_rate,
        modulation_frequency=frequency,
        amplitude=amplitude,
        root_index=root_index,
        concentration=passband_share,
        dephasing_dc=np.array([abs(mean_phasor(rate, dt)) ** 2 for rate in rabi_rate]),
        net_rotation=rabi_rate.sum(axis=1) * dt,
    )
