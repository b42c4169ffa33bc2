"""The kinds of probe waveform that follow from a formula, such as sines and square waves.

A probe is a drive of length T that measures the noise near one frequency. Probe m makes m whole
cycles, and so measures near m/T.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.datasets.settings import Settings
from qcns.datasets.waveforms import WaveformTable
from qcns.design.waveforms import tabulate
from qcns.errors import InputError
from qcns.filters.first_order import mean_phasor, rotation_angle
from qcns.filters.null import restore_null
from qcns.fourier import modulation_phase

# The roots of J₀ are about π apart, so a range of this much to each side holds just one.
HALF_ROOT_SPACING = 1.5
_NEWTON_STEPS = 4  # from the asymptote, these bring a root of J₀ to rounding error
# The search for a flat top's null tries this many brackets below the Rabi limit, each a quarter of
# the nulls' spacing wide. That ten spacings are enough is an assumption.
_MOST_BRACKETS = 40
_LIMIT_ROUNDING = 1e-12  # a rate that exceeds the Rabi limit by this share is taken to equal it
# The amplitude of a null is found to rounding error: to these shares of its bracket and of itself.
_BRACKET_TOLERANCE = 3e-15
_AMPLITUDE_TOLERANCE = 1e-15


@dataclass(frozen=True)
class ProbeGrid:
    """The time steps, the frequencies and the largest Rabi rate that a set of probes shares.

    There are `frequencies` probe waveforms, each of `samples` steps of `dt` seconds. `max_rabi` is
    the limit on the Rabi rate in rad/s. `nw` is the time–bandwidth product of the Slepian (DPSS)
    envelope, for the probes that have one.
    """

    samples: int
    dt: float
    frequencies: int
    max_rabi: float
    nw: float = 1

    @classmethod
    def from_settings(cls, grid: Settings) -> Self:
        """Read the probes' time steps, number and largest Rabi rate from a config, in SI units.

        `grid` is the config's section `probes` or `optimization`.
        """
        return cls(
            samples=grid["samples"],
            dt=grid["dt_ns"] / 1e9,
            frequencies=grid["frequencies"],
            max_rabi=2e6 * np.pi * grid.get("max_rabi_mhz", np.inf),
            nw=grid.get("nw", 1),
        )

    @property
    def duration(self) -> float:
        """The length T of a probe, in s."""
        return self.samples * self.dt

    def nearest_cycles(self, frequency: float) -> int:
        """The number m of the probe whose frequency m/T is nearest to `frequency` in Hz.

        Probe m makes m whole cycles in its length T.
        """
        return min(max(1, round(frequency * self.duration)), self.frequencies)

    def modulation(self, cycles: int) -> float:
        """The angular frequency in rad/s of a probe that makes `cycles` periods in its length."""
        return 2 * np.pi * cycles / self.duration

    def sine(self, cycles: int) -> Array:
        """A sine of amplitude 1 with `cycles` periods in a probe, at the start of each step."""
        return np.sin(modulation_phase(cycles, self.samples))


class Probe(NamedTuple):
    """One probe's (time,) Rabi rate, and the peak of its envelope, both in rad/s.

    For a sine Ω₀ sin λt, `root_index` says which root of the Bessel function J₀ equals Ω₀/λ,
    counted from 1. It is 0 if no root sets the amplitude.
    """

    rabi_rate: Array
    amplitude: float
    root_index: int = 0


def bessel_root(index: int) -> float:
    """The `index`-th root of the Bessel function J₀, counted from 1.

    >>> round(bessel_root(1), 6)
    2.404826
    """
    # Newton's method from the asymptote, as `jn_zeros` would find every earlier root too.
    root = (index - 0.25) * np.pi
    for _ in range(_NEWTON_STEPS):
        root += special.j0(root) / special.j1(root)
    return float(root)


def nearest_root_index(ratio: float) -> int:
    """The index, from 1, of the root of the Bessel function J₀ that is nearest to `ratio`."""
    below = max(1, int(ratio / np.pi + 0.25))  # root n is near (n − ¼)π
    return min(below, below + 1, key=lambda index: abs(bessel_root(index) - ratio))


def dpss_envelope(samples: int, nw: float) -> Array:
    """The periodic DPSS window v of order 0, with a peak of 1 and the time–bandwidth product `nw`.

    As v[n] = v[N − n], the window times a sine makes no net rotation.
    """
    from scipy.signal.windows import dpss  # slow to import, and few jobs need it

    envelope = dpss(samples, nw, 1, norm=2, sym=False)[0]
    envelope[1:] = (envelope[1:] + envelope[:0:-1]) / 2  # the eigensolver leaves 1e-10 of skew
    return envelope / envelope.max()


def dephasing_robust_probes(grid: ProbeGrid) -> WaveformTable:
    """Build a table of sine probes Ω₀ sin λt, which are insensitive to slow dephasing.

    That holds if Ω₀/λ is a root of the Bessel function J₀. Each probe takes the root that puts Ω₀
    nearest to the limit on the Rabi rate, so Ω₀ may exceed that limit. The `grid` gives the limit,
    the time steps and the frequencies λ.
    """

    def probe(cycles: int) -> Probe:
        modulation = grid.modulation(cycles)
        index = nearest_root_index(grid.max_rabi / modulation)
        amplitude = bessel_root(index) * modulation
        return Probe(amplitude * grid.sine(cycles), amplitude, index)

    return _family_table(grid, probe, nw=1)


def dpss_probes(grid: ProbeGrid) -> WaveformTable:
    """Build a table of probes that are sines under a Slepian (DPSS) envelope.

    The `grid` gives the probes' number, their time steps and the largest Rabi rate allowed. The
    envelope peaks at that rate.
    """
    envelope = grid.max_rabi * dpss_envelope(grid.samples, grid.nw)

    def probe(cycles: int) -> Probe:
        return Probe(envelope * grid.sine(cycles), grid.max_rabi)

    return _family_table(grid, probe, grid.nw)


def calibrated_probes(grid: ProbeGrid) -> WaveformTable:
    """Build sine probes under the Rabi limit, with amplitudes tuned to be blind to a detuning.

    The `grid` gives the probes' number, their time steps and the largest Rabi rate allowed. Each
    sine is the strongest for which the effect of a static detuning cancels to first order. The
    result is a table of the waveforms.
    """
    return _family_table(grid, lambda cycles: calibrated_probe(grid, cycles), nw=1)


def flat_top_probes(grid: ProbeGrid) -> WaveformTable:
    """Build a table of probes that are smoothed square waves, and blind to a static detuning.

    The `grid` gives the probes' number, their time steps and the largest Rabi rate allowed. A probe
    keeps only the harmonics up to the frequency of the last probe. A slow sine stays long near a
    Rabi rate of zero, where a detuning acts freely. A square wave crosses zero quickly.
    """
    return _family_table(grid, lambda cycles: flat_top_probe(grid, cycles), nw=1)


def spin_lock_probes(grid: ProbeGrid) -> WaveformTable:
    """Build spin locks: constant drives, each of which measures the dephasing at its Rabi rate.

    The `grid` gives the probes' number, their time steps and the largest Rabi rate allowed. Probe m
    turns the qubit m whole times in its length T, and so measures at the frequency m/T. The result
    is a table of the waveforms.
    """
    return _family_table(grid, lambda cycles: spin_lock_probe(grid, cycles), nw=1)


def flat_top_probe(grid: ProbeGrid, cycles: int) -> Probe:
    """Build one probe: a smoothed square wave of `cycles` periods, blind to a static detuning.

    The `grid` gives the probe's time steps and the largest Rabi rate allowed. The probe has the
    largest allowed amplitude at which the effect of a detuning cancels. Its shape is
    Σ sinc(k/(K + 2)) sin(kλt)/k, for the fundamental frequency λ. The sum runs over the odd
    harmonics k ≤ K that do not pass the grid's highest frequency. If only the fundamental fits, or
    no such amplitude is found, the probe is a sine with that cancellation.
    """
    harmonics = np.arange(1, grid.frequencies // cycles + 1, 2)
    if len(harmonics) <= 1:
        return calibrated_probe(grid, cycles)

    weights = np.sinc(harmonics / (harmonics[-1] + 2)) / harmonics
    spectrum = np.zeros(grid.samples // 2 + 1, complex)
    spectrum[harmonics * cycles] = -1j * weights
    shape = np.fft.irfft(spectrum, grid.samples)
    shape /= np.abs(shape).max()

    angle = rotation_angle(shape, grid.dt, 0.5)  # Θ for an amplitude of 1 rad/s
    null_spacing = 2 * np.pi / np.ptp(angle)  # between the amplitudes that have a null
    bracket_width = null_spacing / 4
    bracket_tops = np.arange(grid.max_rabi, null_spacing / 2, -bracket_width)
    for high in bracket_tops[:_MOST_BRACKETS]:
        probe = _null_between(grid, shape, angle.mean(), high - bracket_width, high)
        if probe is not None:
            return probe
    return calibrated_probe(grid, cycles)


def spin_lock_probe(grid: ProbeGrid, cycles: int) -> Probe:
    """Build the constant drive (spin lock) that turns the qubit `cycles` whole times.

    The `grid` gives the probe's time steps and the largest Rabi rate allowed. An `InputError` is
    raised if the drive would need a higher rate.
    """
    rate = grid.modulation(cycles)
    if rate > grid.max_rabi * (1 + _LIMIT_ROUNDING):
        raise InputError(
            f"probes.max_rabi_mhz: a spin lock at {rate / 2e6 / np.pi:.6g} MHz needs a Rabi rate "
            f"equal to that frequency, but the limit is {grid.max_rabi / 2e6 / np.pi:.6g} MHz. "
            "Raise probes.max_rabi_mhz, or lower probes.frequencies, which is the number of probes."
        )
    return Probe(np.full(grid.samples, rate), rate)


def calibrated_probe(grid: ProbeGrid, cycles: int) -> Probe:
    """Build the strongest sine probe of `cycles` periods that is blind to a static detuning.

    The `grid` gives the probe's time steps and the largest Rabi rate allowed. The effect of a
    detuning cancels only at certain amplitudes. If none of them is allowed, an `InputError` is
    raised, which names the highest frequency that is possible.
    """
    probe = _sine_on_highest_root(grid, cycles)
    if probe is not None:
        return probe

    step_mhz = 1e-6 / grid.duration
    highest = _most_possible_cycles(grid, cycles - 1)
    if highest:
        advice = (
            f"The highest possible frequency is {highest * step_mhz:.6g} MHz: set "
            f"probes.frequencies, the number of probes, to {highest} or fewer, or raise "
            "probes.max_rabi_mhz."
        )
    else:
        advice = (
            "No frequency is possible: raise probes.max_rabi_mhz, or lengthen the probes with a "
            "higher probes.samples."
        )
    raise InputError(
        f"probes.max_rabi_mhz: no probe at {cycles * step_mhz:.6g} MHz can be made insensitive to "
        f"a detuning with a Rabi rate under the limit of {grid.max_rabi / 2e6 / np.pi:.6g} MHz. "
        f"That needs a Rabi rate of about 2.4 times the probe's frequency, or more. {advice}"
    )


def _most_possible_cycles(grid: ProbeGrid, at_most: int) -> int:
    """The most cycles, up to `at_most`, that a sine probe can have and be blind to a detuning.

    Such a sine needs a Rabi rate that grows with its frequency, and the `grid` limits that rate.
    The result is 0 if even one cycle needs too much.
    """
    first_root_cycles = int(grid.max_rabi / (bessel_root(1) * grid.modulation(1)))
    for cycles in range(min(at_most, first_root_cycles), 0, -1):
        if _sine_on_highest_root(grid, cycles) is not None:
            return cycles
    return 0


def _sine_on_highest_root(grid: ProbeGrid, cycles: int) -> Probe | None:
    """The strongest sine of `cycles` periods that is blind to a static detuning, or None.

    The `grid` gives the probe's time steps and the largest Rabi rate allowed. The amplitude is
    sought near each root of the Bessel function J₀ times the sine's angular frequency, from the
    highest root down.
    """
    modulation = grid.modulation(cycles)
    sine = grid.sine(cycles)
    mean_angle = grid.dt / 2 / np.tan(modulation * grid.dt / 2)  # it tends to 1/λ for fine steps
    for index in range(nearest_root_index(grid.max_rabi / modulation), 0, -1):
        root = bessel_root(index)
        low = (root - HALF_ROOT_SPACING) * modulation
        high = (root + HALF_ROOT_SPACING) * modulation
        probe = _null_between(grid, sine, mean_angle, low, high)
        if probe is not None:
            return Probe(probe.rabi_rate, probe.amplitude, index)
    return None


def _null_between(
    grid: ProbeGrid, shape: Array, mean_angle: float, low: float, high: float
) -> Probe | None:
    """Scale a (time,) `shape` so that the effect of a static detuning cancels, and return a probe.

    The amplitude is sought between `low` and `high` rad/s. The result is None if there is none, or
    if the waveform passes the `grid`'s limit on the Rabi rate. `mean_angle` is the time average Θ̄
    of the qubit's rotation angle Θ, for an amplitude of 1 rad/s. Θ is symmetric about Θ̄, so the
    mean of e^(i(Θ − Θ̄)) is real, and the amplitude sought is where it changes its sign.
    """
    from scipy.optimize import brentq  # slow to import, and the paper's families never need it

    def signed_phasor(amplitude: float) -> float:
        phasor = mean_phasor(amplitude * shape, grid.dt)
        return (phasor * np.exp(-1j * amplitude * mean_angle)).real

    if signed_phasor(low) * signed_phasor(high) > 0:
        return None
    amplitude = brentq(
        signed_phasor, low, high, xtol=_BRACKET_TOLERANCE * (high - low), rtol=_AMPLITUDE_TOLERANCE
    )
    if amplitude > grid.max_rabi:
        return None
    # A small, odd number of samples in a cycle leaves an imaginary part that no amplitude removes.
    rate = restore_null(amplitude * shape, grid.dt, net_rotation=0, phasor=0, ceiling=grid.max_rabi)
    if rate is None or np.abs(rate).max() > grid.max_rabi:
        return None
    return Probe(rate, amplitude)


def _family_table(grid: ProbeGrid, make_probe: Callable[[int], Probe], nw: float) -> WaveformTable:
    """Call `make_probe(m)` for each probe number m of the grid, and return the table of probes.

    Probe m makes m cycles in its length T, and the `grid` says how many probes there are. The
    table's `concentration` is the share of a probe's power within ±`nw`/T of its frequency m/T.
    """
    rabi_rate = np.empty((grid.frequencies, grid.samples))
    amplitude = np.empty(grid.frequencies)
    root_index = np.empty(grid.frequencies, int)
    for row in range(grid.frequencies):
        rabi_rate[row], amplitude[row], root_index[row] = make_probe(row + 1)
    frequency = np.arange(1, grid.frequencies + 1) / grid.duration
    return tabulate(
        rabi_rate, grid.dt, frequency, nw=nw, amplitude=amplitude, root_index=root_index
    )
