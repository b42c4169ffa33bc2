"""The analytic families of probes. Probe M makes M whole cycles, at the frequency M/T."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.datasets.settings import Settings
from qcns.datasets.waveforms import WaveformTable
from qcns.design.waveforms import tabulate
from qcns.errors import InputError
from qcns.filters.first_order import mean_phasor, rotation_angle
from qcns.filters.null import restore
from qcns.fourier import modulation_phase


@dataclass(frozen=True)
class ProbeGrid:
    """`frequencies` probes of `samples` steps of `dt` seconds, aimed at `max_rabi` rad/s."""

    samples: int
    dt: float
    frequencies: int
    max_rabi: float
    nw: float = 1

    @classmethod
    def from_settings(cls, grid: Settings) -> Self:
        """Convert a slice of the config's `probes` or `optimization` to SI units."""
        max_rabi, nw = 2e6 * np.pi * grid.get("max_rabi_mhz", np.inf), grid.get("nw", 1)
        return cls(grid["samples"], grid["dt_ns"] / 1e9, grid["frequencies"], max_rabi, nw)

    @property
    def duration(self) -> float:
        """T, in s."""
        return self.samples * self.dt

    def nearest_cycles(self, frequency: float) -> int:
        """The number of the probe nearest to `frequency` in Hz."""
        return min(max(1, round(frequency * self.duration)), self.frequencies)

    def modulation(self, cycles: int) -> float:
        """λ, in rad/s."""
        return 2 * np.pi * cycles / self.duration

    def sine(self, cycles: int) -> Array:
        """sin λt at the start of each step."""
        return np.sin(modulation_phase(cycles, self.samples))


Probe = tuple[Array, float, int]  # the samples, the amplitude and the index of the root


def bessel_root(index: int) -> float:
    """The `index`-th root of J₀, from 1.

    >>> round(bessel_root(1), 6)
    2.404826
    """
    # Newton's method from the asymptote, as `jn_zeros` would find every earlier root too.
    root = (index - 0.25) * np.pi
    for _ in range(4):
        root += special.j0(root) / special.j1(root)
    return float(root)


def nearest_root_index(ratio: float) -> int:
    """The index of the root of J₀ nearest to `ratio`."""
    below = max(1, int(ratio / np.pi + 0.25))
    return min(below, below + 1, key=lambda index: abs(bessel_root(index) - ratio))


def dpss_envelope(samples: int, nw: float) -> Array:
    """The periodic order-0 DPSS with a peak of 1. As v[n] = v[N − n], it makes no net rotation."""
    from scipy.signal.windows import dpss  # slow to import, and few jobs need it

    envelope = dpss(samples, nw, 1, norm=2, sym=False)[0]
    envelope[1:] = (envelope[1:] + envelope[:0:-1]) / 2  # the eigensolver leaves 1e-10 of skew
    return envelope / envelope.max()


def dephasing_robust_probes(grid: ProbeGrid) -> WaveformTable:
    """Ω₀ sin λt, with Ω₀/λ the root of J₀ nearest to Ω_max/λ. Ω₀ may exceed Ω_max."""

    def probe(cycles: int) -> Probe:
        index = nearest_root_index(grid.max_rabi / grid.modulation(cycles))
        amplitude = bessel_root(index) * grid.modulation(cycles)
        return amplitude * grid.sine(cycles), amplitude, index

    return _table(grid, probe, nw=1)


def dpss_probes(grid: ProbeGrid) -> WaveformTable:
    """Ω_max v(t) sin λt, for the envelope v of `dpss_envelope`."""
    envelope = grid.max_rabi * dpss_envelope(grid.samples, grid.nw)
    return _table(grid, lambda cycles: (envelope * grid.sine(cycles), grid.max_rabi, 0), grid.nw)


def calibrated_probes(grid: ProbeGrid) -> WaveformTable:
    """Dephasing-robust probes within Ω_max, whose samples have F_Z(0) = 0 to rounding error."""
    return _table(grid, lambda cycles: calibrated_probe(grid, cycles), nw=1)


def flat_top_probes(grid: ProbeGrid) -> WaveformTable:
    """Square waves with just the harmonics that the band holds, and with F_Z(0) = 0.

    A slow sine lingers near Ω = 0, where detuning acts freely. These cross it quickly.
    """
    return _table(grid, lambda cycles: flat_top_probe(grid, cycles), nw=1)


def flat_top_probe(grid: ProbeGrid, cycles: int) -> Probe:
    """Σ sinc(k/(K + 2)) sin(kλt)/k over odd k ≤ K, at the largest null under the limit."""
    harmonics = np.arange(1, grid.frequencies // cycles + 1, 2)
    if len(harmonics) > 1:
        weights = np.sinc(harmonics / (harmonics[-1] + 2)) / harmonics
        spectrum = np.zeros(grid.samples // 2 + 1, complex)
        spectrum[harmonics * cycles] = -1j * weights
        shape = np.fft.irfft(spectrum, grid.samples)
        shape /= np.abs(shape).max()
        angle = rotation_angle(shape, grid.dt, 0.5)
        spacing = 2 * np.pi / np.ptp(angle)  # of the nulls, in amplitude
        for high in np.arange(grid.max_rabi, spacing / 2, -spacing / 4)[:40]:
            if found := _null_between(grid, shape, angle.mean(), high - spacing / 4, high):
                return *found, 0
    return calibrated_probe(grid, cycles)


def spin_lock_probes(grid: ProbeGrid) -> WaveformTable:
    """Constant drives of M whole turns, whose F_Z peaks at M/T. They measure the dephasing."""
    return _table(grid, lambda cycles: spin_lock_probe(grid, cycles), nw=1)


def spin_lock_probe(grid: ProbeGrid, cycles: int) -> Probe:
    if (rate := grid.modulation(cycles)) > grid.max_rabi * (1 + 1e-12):
        raise InputError(
            f"probes.max_rabi_mhz: a spin lock at {rate / 2e6 / np.pi:.6g} MHz needs that Rabi "
            "rate. Raise the limit, or lower probes.frequencies."
        )
    return np.full(grid.samples, rate), rate, 0


def calibrated_probe(grid: ProbeGrid, cycles: int) -> Probe:
    """The probe on the highest root that fits under the limit."""
    if probe := _highest_fitting_root(grid, cycles):
        return probe
    bound = min(cycles - 1, int(grid.max_rabi / (bessel_root(1) * grid.modulation(1))))
    highest = next((m for m in range(bound, 0, -1) if _highest_fitting_root(grid, m)), 0)
    step_mhz = 1e-6 / grid.duration
    possible = (
        f"The highest possible frequency is {highest * step_mhz:.6g} MHz: set probes.frequencies "
        f"to {highest} or fewer, or raise the limit."
        if highest
        else "No frequency is possible: raise the limit, or lengthen the probes."
    )
    raise InputError(
        f"probes.max_rabi_mhz: no probe with a null at {cycles * step_mhz:.6g} MHz fits under "
        f"{grid.max_rabi / 2e6 / np.pi:.6g} MHz. {possible}"
    )


def _highest_fitting_root(grid: ProbeGrid, cycles: int) -> Probe | None:
    modulation, sine = grid.modulation(cycles), grid.sine(cycles)
    mean_angle = grid.dt / 2 / np.tan(modulation * grid.dt / 2)
    for index in range(nearest_root_index(grid.max_rabi / modulation), 0, -1):
        low, high = (bessel_root(index) + np.array([-1.5, 1.5])) * modulation
        if found := _null_between(grid, sine, mean_angle, low, high):
            return *found, index
    return None


def _null_between(
    grid: ProbeGrid, shape: Array, mean_angle: float, low: float, high: float
) -> tuple[Array, float] | None:
    """The samples and amplitude of a null under the limit, if these amplitudes bracket one.

    Θ swings about `mean_angle` times the amplitude, so the phasor turned back by it is real.
    """
    from scipy.optimize import brentq  # slow to import, and the paper's families never need it

    def signed_phasor(amplitude: float) -> float:
        return (mean_phasor(amplitude * shape, grid.dt) * np.exp(-1j * amplitude * mean_angle)).real

    if signed_phasor(low) * signed_phasor(high) > 0:
        return None
    amplitude = brentq(signed_phasor, low, high, xtol=3e-15 * (high - low), rtol=1e-15)
    if amplitude > grid.max_rabi:
        return None
    # A few, odd samples a cycle leave an imaginary part that no amplitude removes.
    rate = restore(amplitude * shape, grid.dt, 0, 0, grid.max_rabi)
    return None if rate is None or np.abs(rate).max() > grid.max_rabi else (rate, amplitude)


def _table(grid: ProbeGrid, probe: Callable[[int], Probe], nw: float) -> WaveformTable:
    rabi_rate = np.empty((grid.frequencies, grid.samples))
    amplitude, root_index = np.empty(grid.frequencies), np.empty(grid.frequencies, int)
    for row in range(grid.frequencies):
        rabi_rate[row], amplitude[row], root_index[row] = probe(row + 1)
    frequency = np.arange(1, grid.frequencies + 1) / grid.duration
    return tabulate(
        rabi_rate, grid.dt, frequency, nw=nw, amplitude=amplitude, root_index=root_index
    )
