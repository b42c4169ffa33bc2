"""Tables of piecewise-constant probe waveforms."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.filters.first_order import concentration, mean_phasor
from qcns.storage.records import Record, variable


def probe_variable() -> Any:
    """The `probe` coordinate, which every record declares alike."""
    return variable("probe", "1", "probe number")


def frequency_variable() -> Any:
    """The `modulation_frequency` of each probe."""
    return variable("probe", "Hz", "modulation frequency")


@dataclass(frozen=True, kw_only=True, eq=False)
class Waveforms(Record):
    """The samples of a set of probes on one time grid."""

    title = "Probe waveforms"
    probe: Array = probe_variable()
    time: Array = variable("time", "s", "start of the step")
    rabi_rate: Array = variable("probe time", "rad/s", "Rabi rate")
    modulation_frequency: Array = frequency_variable()

    @property
    def dt(self) -> float:
        """The length of a step, in s."""
        return float(self.time[1] - self.time[0])

    @property
    def duration(self) -> float:
        """T, in s."""
        return self.dt * len(self.time)

    def nearest(self, frequency: float) -> int:
        """The position of the probe whose modulation is nearest to `frequency` in Hz."""
        return int(np.abs(self.modulation_frequency - frequency).argmin())

    def require_finite(self, source: object) -> None:
        """Refuse a table with gaps, such as the one that a failed optimisation leaves."""
        bad = self.probe[~np.isfinite(self.rabi_rate).all(axis=1)]
        if len(bad):
            raise InputError(
                f"{source}: probe {bad[0]} has samples that are not numbers ({len(bad)} probes in "
                "all). Fill them in or, if its optimisation failed, raise "
                "optimization.max_rabi_mhz or lower optimization.frequencies."
            )


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveformTable(Waveforms):
    """Waveforms with their figures of merit."""

    amplitude: Array = variable("probe", "rad/s", "peak of the envelope")
    root_index: Array = variable("probe", "1", "which root of J0 sets the amplitude; 0 if none")
    concentration: Array = variable("probe", "1", "share of the amplitude filter in its passband")
    dephasing_dc: Array = variable("probe", "1", "F_Z(0)/T^2")
    net_rotation: Array = variable("probe", "rad", "integral of the Rabi rate")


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


def peak_rates(rabi_rate: Array) -> Array:
    """The largest |Ω| of each probe, without a copy of the table."""
    return np.maximum(rabi_rate.max(axis=1), -rabi_rate.min(axis=1))
