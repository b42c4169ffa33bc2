"""A gate, and the overlap of its filters with a measured or a stated noise.

To first order the entanglement infidelity is I_Ω + I_Z: each spectrum's overlap with the gate's
own filter. The average gate infidelity is two thirds of that.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.bins import Bins
from qcns.datasets.fit import Fit
from qcns.datasets.settings import Settings
from qcns.datasets.spectrum import Spectrum
from qcns.filters.first_order import total_response
from qcns.filters.gates import GateFilters
from qcns.filters.sequences import PulsePattern, band_weights, cell_edges
from qcns.fourier import gauss_rule
from qcns.noise.models import free_keys
from qcns.noise.spectrum import NoiseSpectrum
from qcns.noise_fit.overlaps import CombFilters

_RESOLVED_CYCLES = 1000  # in 1/T, past the Rabi frequency; further out only a filter's mean counts
_MOST_NODES = 2000  # in one bin
_LAST_BINS = 3  # whose median level is extrapolated above the band


@dataclass(frozen=True)
class Pulse:
    """A gate that is a complex (time,) `drive` in rad/s, with each value held for `dt` seconds.

    In each method, `kind` is "amplitude" or "dephasing".
    """

    name: str
    drive: Array
    dt: float

    def segments(self) -> tuple[Array, Array]:
        """The length in s of each step, and its angle as x + iy in rad."""
        return np.full(len(self.drive), self.dt), self.drive * self.dt

    @property
    def duration(self) -> float:
        return len(self.drive) * self.dt

    @property
    def peak(self) -> float:
        """The frequency in Hz up to which the filters are large."""
        return max(np.abs(self.drive).max() / (2 * np.pi), 1 / self.duration)

    @cached_property
    def _filters(self) -> GateFilters:
        return GateFilters(self.drive, self.dt)

    def total(self, kind: str) -> float:
        """2 ∫ F df over all frequencies."""
        return (
            float(total_response(np.abs(self.drive), self.dt))
            if kind == "amplitude"
            else self.duration
        )

    def weights(self, kind: str, edges: Array) -> Array:
        """2 ∫ F df between neighbouring edges in Hz."""
        widths = np.diff(edges)
        nodes, shares = gauss_rule(min(6 + int(4 * widths.max() * self.duration), _MOST_NODES))
        points = 2 * np.pi * (edges[:-1] + np.outer(nodes, widths))
        return (
            2
            * widths
            * (shares @ getattr(self._filters, kind)(points.ravel()).reshape(points.shape))
        )

    def overlaps(self, kind: str, noise: NoiseSpectrum) -> Callable[[Settings], float]:
        """The function that gives the overlap of a component of this noise, or of a similar one."""
        rabi_hz, at = np.abs(self.drive).max() / (2 * np.pi), getattr(self._filters, kind)
        reach = min(noise.cutoff, 2 * rabi_hz + _RESOLVED_CYCLES / self.duration)
        totals = np.array([self.total(kind)])
        comb = CombFilters(lambda omega: at(omega)[None], totals, self.duration, reach, reach)
        return lambda component: comb.overlaps(component).item()


@dataclass(frozen=True)
class Train:
    """A gate that is the π pulses and the waits of a sequence. Its methods are those of `Pulse`."""

    name: str
    pattern: PulsePattern
    pulses: int
    duration: float
    pulse_length: float

    def segments(self) -> tuple[Array, Array]:
        return self.pattern.segments(self.pulses, self.duration, self.pulse_length)

    @property
    def peak(self) -> float:
        return max(self.pulses, 1) / self.duration

    def total(self, kind: str) -> float:
        if kind == "dephasing" or not self.pulses:
            return self.duration * (kind == "dephasing")
        return self.pulses * np.pi**2 / (4 * self.pulse_length) if self.pulse_length else math.inf

    def weights(self, kind: str, edges: Array) -> Array:
        times, length = np.array([self.duration]), self.pulse_length
        part = "drive" if kind == "amplitude" else "gate"
        return band_weights(self.pattern, self.pulses, times, length, edges, part)[0]  # type: ignore[arg-type]

    def overlaps(self, kind: str, noise: NoiseSpectrum) -> Callable[[Settings], float]:
        edges = cell_edges(np.array([1 / self.duration, self.peak]))
        beyond = edges[-1] * 1.02 ** np.arange(1, np.log(max(noise.cutoff / edges[-1], 1)) / 0.019)
        edges = np.union1d(np.append(edges, beyond), noise.edges_about_lines())
        weights = self.weights(kind, edges)
        return lambda x: float(weights @ NoiseSpectrum.from_settings([x]).band_average(edges))


Gate = Pulse | Train


class Overlap(NamedTuple):
    """The overlap `value` of one noise, with its errors.

    `measured` is the part within the band of the data, and `extrapolated` is the whole if the noise
    goes on as at the band's end, or as its model does. `outside_share` is the share of the filter
    that was not measured. `noise` is the spectrum that `value` rests on.
    """

    value: float
    stderr: float
    systematic: float
    measured: float
    extrapolated: float
    outside_share: float
    noise: Callable[[Array], Array]


def stated_overlap(gate: Gate, kind: str, components: Sequence[Settings]) -> Overlap:
    """The overlap with a noise that has no errors and no band."""
    noise = NoiseSpectrum.from_settings(components)
    value = sum(map(gate.overlaps(kind, noise), components))
    return Overlap(value, 0, 0, value, value, 0, noise.band_average)


def binned_overlap(gate: Gate, kind: str, spectrum: Spectrum) -> Overlap:
    """The overlap with the constrained bins of a spectrum, which is a lower bound."""
    bins = Bins.amplitude(spectrum) if kind == "amplitude" else Bins.dephasing(spectrum)
    correlation = (
        spectrum.psd_correlation if kind == "amplitude" else spectrum.dephasing_psd_correlation
    )
    every, known = gate.weights(kind, bins.edge), np.isfinite(bins.stderr)
    weights, total = every * known, gate.total(kind)
    spread, psd = weights * np.where(known, bins.stderr, 0), np.where(known, bins.psd, 0)
    variance = spread @ spread if correlation is None else spread @ correlation @ spread
    value = extrapolated = float(weights @ psd)
    slow = 0.0
    if known.any():
        first, last = np.flatnonzero(known)[[0, -1]]
        slow = every[:first].sum() + (
            gate.weights(kind, np.array([0, bins.edge[0]]))[0] if bins.edge[0] else 0
        )
        filled = np.interp(bins.frequency, bins.frequency[known], psd[known])
        above = max(total - slow - every[first : last + 1].sum(), 0)
        level = np.median(psd[known][-_LAST_BINS:])
        extrapolated = (every * filled)[first : last + 1].sum() + (above * level if level else 0)
    # Noise below the band is a cause of its own, if a Ramsey curve has measured it.
    covered = weights.sum() + slow * (spectrum.slow_dephasing_variance is not None)
    powers = np.append(0, np.cumsum(psd * np.diff(bins.edge)))
    return Overlap(
        value,
        math.sqrt(max(variance, 0)),
        float(weights @ np.where(known, bins.systematic, 0)),
        value,
        extrapolated,
        max(0, 1 - covered / total) if total else 0,
        lambda edges: np.diff(np.interp(edges, bins.edge, powers)) / np.diff(edges),
    )


def fitted_overlap(gate: Gate, kind: str, fit: Fit) -> Overlap:
    """The overlap with a fitted model, up to its cutoffs.

    Where a Ramsey curve has measured the slow dephasing, the model counts only from the band up.
    """
    name, place = f"{kind}_noise", {key: row for row, key in enumerate(fit.parameter)}
    components, stderr = (
        fit.noises()[name],
        fit.psd_stderr[-1] if kind == "amplitude" else fit.dephasing_psd_stderr,
    )
    noise, known = NoiseSpectrum.from_settings(components), np.isfinite(stderr)
    whole, lowest = gate.overlaps(kind, noise), 0.0
    if kind == "dephasing" and fit.slow_dephasing_variance is not None:
        lowest = fit.edge[known.argmax()]
    slow_edges = np.append(0, np.geomspace(1e-3, 1, 25) * (lowest or 1))
    slow_weights = gate.weights(kind, slow_edges) * bool(lowest)

    def overlap_of(component: Settings) -> float:
        slow = slow_weights @ NoiseSpectrum.from_settings([component]).band_average(slow_edges)
        return max(whole(component) - slow, 0)

    slope, total, systematic = np.zeros(len(place)), 0.0, 0.0
    for at, component in enumerate(components):
        total, prefix = total + (overlap := overlap_of(component)), f"{name}[{at}]."
        for key in free_keys(component):
            step = 1e-4 * abs(component[key]) or 1e-12
            moved = overlap_of(component | {key: component[key] + step})
            slope[place[prefix + key]] = (moved - overlap) / step
        size = place.get(f"{prefix}variance", place.get(f"{prefix}level_per_hz"))
        if size is not None and fit.value[size]:
            systematic += overlap * fit.systematic[size] / fit.value[size]
    within = (gate.weights(kind, fit.edge) * known) @ noise.band_average(fit.edge)
    return Overlap(
        total,
        float(np.linalg.norm(fit.variation @ slope)),
        systematic,
        min(within, total),
        total,
        binned_overlap(gate, kind, fit).outside_share,
        lambda edges: noise.band_average(edges) * (edges[1:] > lowest * 1.001),
    )
