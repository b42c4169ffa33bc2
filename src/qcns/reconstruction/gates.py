"""The error that measured noise causes in a pulse about x.

To first order the entanglement infidelity is I_Ω + I_Z: each spectrum's overlap with the pulse's
own filter. The average gate infidelity is two thirds of that.
"""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.fit import Fit, GateError
from qcns.datasets.spectrum import Spectrum
from qcns.filters.first_order import amplitude_filter, dephasing_filter, total_response
from qcns.fourier import gauss_rule
from qcns.noise.spectrum import NoiseSpectrum


class _Part(NamedTuple):
    value: float
    stderr: float
    systematic: float
    outside_share: float


def gate_error(noise: Spectrum, rabi_rate: Array, dt: float) -> GateError:
    """Bins count where they are constrained. A fitted model counts up to its cutoffs."""
    duration, parts = len(rabi_rate) * dt, {}
    if noise.has_amplitude:
        weights = _weights(
            lambda omega: amplitude_filter(rabi_rate, dt, omega), noise.edge, duration
        )
        bins = noise.psd[-1], noise.psd_stderr[-1], noise.psd_systematic[-1], noise.psd_correlation
        parts["amplitude"] = _binned(weights, float(total_response(rabi_rate, dt)), *bins)
    if isinstance(noise, Fit):
        modelled = _modelled(noise, rabi_rate, dt)
        parts["amplitude"] = _Part(*modelled, parts["amplitude"].outside_share)
    if noise.dephasing_psd is not None:
        weights = _weights(
            lambda omega: dephasing_filter(rabi_rate, dt, omega), noise.edge, duration
        )
        names = ("psd", "psd_stderr", "psd_systematic", "psd_correlation")
        parts["dephasing"] = _binned(
            weights, duration, *(getattr(noise, f"dephasing_{x}") for x in names)
        )
    value, stderr, systematic, outside = np.transpose(list(parts.values()))
    return GateError(
        settings=noise.settings,
        infidelity=value.sum(),
        infidelity_stderr=float(np.linalg.norm(stderr)),
        infidelity_systematic=systematic.sum(),
        noise=np.array(list(parts)),
        contribution=value,
        outside_share=outside,
    )


def _weights(filter_at: Callable[[Array], Array], edge: Array, duration: float) -> Array:
    """2 ∫ F df over each bin."""
    widths = np.diff(edge)
    nodes, weights = gauss_rule(6 + int(4 * widths.max() * duration))
    return 2 * widths * (weights @ filter_at(2 * np.pi * (edge[:-1] + np.outer(nodes, widths))))


def _binned(
    weights: Array,
    total: float,
    psd: Array,
    stderr: Array,
    systematic: Array,
    correlation: Array | None,
) -> _Part:
    known = np.isfinite(stderr)
    weights, spread = weights * known, weights * np.where(known, stderr, 0)
    variance = spread @ spread if correlation is None else spread @ correlation @ spread
    outside = max(0, 1 - weights.sum() / total)
    return _Part(
        float(weights @ psd), np.sqrt(max(variance, 0)), float(weights @ systematic), outside
    )


def _modelled(fit: Fit, rabi_rate: Array, dt: float) -> tuple[float, float, float]:
    components = json.loads(fit.amplitude_noise)
    spacing = 1 / (64 * len(rabi_rate) * dt)
    lines = int(max(x["cutoff_mhz"] for x in components) * 1e6 / spacing) + 3
    filters = amplitude_filter(rabi_rate, dt, 2 * np.pi * spacing * np.arange(lines))

    def overlap(component: dict[str, Any]) -> float:
        variance = NoiseSpectrum.from_settings([component]).comb(spacing, resolved=np.inf)[1]
        return float(filters[: len(variance)] @ variance)

    slope, systematic = np.zeros(len(fit.parameter)), 0.0
    place = {name: row for row, name in enumerate(fit.parameter)}
    for at, component in enumerate(components):
        prefix = f"amplitude_noise[{at}]."
        for key in ("level_per_hz", "exponent", "center_mhz", "width_mhz"):
            if (row := place.get(prefix + key)) is not None:
                step = 1e-4 * abs(component[key]) or 1e-12
                slope[row] = (
                    overlap(component | {key: component[key] + step}) - overlap(component)
                ) / step
        size = place.get(f"{prefix}variance", place[f"{prefix}level_per_hz"])
        if fit.value[size]:
            systematic += overlap(component) * fit.systematic[size] / fit.value[size]
    return sum(map(overlap, components)), float(np.linalg.norm(fit.variation @ slope)), systematic
