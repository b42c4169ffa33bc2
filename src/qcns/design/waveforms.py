"""The figures of merit of a set of waveforms."""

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
    """Describe (probe, time) waveforms whose passbands are `frequency` ± `nw`/T, in Hz."""
    probes, samples = rabi_rate.shape
    half_width = 2 * np.pi * nw / (samples * dt)
    shares = [
        concentration(rate, dt, 2 * np.pi * centre, half_width) if rate.any() else 0.0
        for rate, centre in zip(rabi_rate, frequency, strict=True)
    ]
    return WaveformTable(
        probe=np.arange(1, probes + 1) if probe is None else probe,
        time=np.arange(samples) * dt,
        rabi_rate=rabi_rate,
        modulation_frequency=frequency,
        amplitude=peak_rates(rabi_rate) if amplitude is None else amplitude,
        root_index=np.zeros(probes, int) if root_index is None else root_index,
        concentration=np.array(shares),
        dephasing_dc=np.array([abs(mean_phasor(rate, dt)) ** 2 for rate in rabi_rate]),
        net_rotation=rabi_rate.sum(axis=1) * dt,
    )
