"""The error that noise causes in a pulse.

To first order the entanglement infidelity is I_Ω + I_Z: each spectrum's overlap with the pulse's
own filter. The average gate infidelity is two thirds of that.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.fit import Fit, GateError
from qcns.datasets.settings import Settings
from qcns.datasets.spectrum import Spectrum
from qcns.filters.first_order import total_response
from qcns.filters.gates import GateFilters
from qcns.fourier import gauss_rule
from qcns.noise.spectrum import NoiseSpectrum
from qcns.reconstruction.model_filters import CombFilters

_RESOLVED_CYCLES = 1000  # in 1/T, past the Rabi frequency; further out only a filter's mean counts
_MOST_NODES = 2000  # in one bin


class _Part(NamedTuple):
    value: float
    stderr: float = 0.0
    systematic: float = 0.0
    outside_share: float = 0.0


class _Filter(NamedTuple):
    """F at angular frequencies, its 2 ∫ F df, and the pulse's length and highest Rabi frequency."""

    at: Callable[[Array], Array]
    total: float
    duration: float
    rabi_hz: float


def gate_error(
    noise: Spectrum | Mapping[str, Sequence[Settings]], drive: Array, dt: float
) -> GateError:
    """Bins count where they are constrained. A model counts up to its cutoffs.

    `noise` is a result, or the components of `amplitude_noise` and of `dephasing_noise`.
    """
    pulse, rate = GateFilters(drive, dt), np.abs(drive)
    sizes = len(drive) * dt, rate.max() / (2 * np.pi)
    filters = {
        "amplitude": _Filter(pulse.amplitude, float(total_response(rate, dt)), *sizes),
        "dephasing": _Filter(pulse.dephasing, len(drive) * dt, *sizes),
    }
    parts = {}
    for kind, found in filters.items():
        if isinstance(noise, Spectrum):
            if noise.has_amplitude if kind == "amplitude" else noise.dephasing_psd is not None:
                parts[kind] = _binned(found, noise, kind)
            if isinstance(noise, Fit) and f"{kind}_noise" in noise.noises():
                modelled = _fitted(found, noise, f"{kind}_noise")
                parts[kind] = modelled._replace(outside_share=parts[kind].outside_share)
        elif components := noise.get(f"{kind}_noise"):
            comb = _comb(found, components)
            parts[kind] = _Part(sum(comb.overlaps(x).item() for x in components))
    value, stderr, systematic, outside = np.transpose(list(parts.values()))
    return GateError(
        settings=noise.settings if isinstance(noise, Spectrum) else noise,
        infidelity=value.sum(),
        infidelity_stderr=float(np.linalg.norm(stderr)),
        infidelity_systematic=systematic.sum(),
        noise=np.array(list(parts)),
        contribution=value,
        outside_share=outside,
    )


def _binned(found: _Filter, spectrum: Spectrum, kind: str) -> _Part:
    names = ("psd", "psd_stderr", "psd_systematic")
    if kind == "amplitude":
        psd, stderr, systematic = (getattr(spectrum, name)[-1] for name in names)
        correlation = spectrum.psd_correlation
    else:
        psd, stderr, systematic = (getattr(spectrum, f"dephasing_{name}") for name in names)
        correlation = spectrum.dephasing_psd_correlation
    widths, known = np.diff(spectrum.edge), np.isfinite(stderr)
    nodes, shares = gauss_rule(min(6 + int(4 * widths.max() * found.duration), _MOST_NODES))
    points = 2 * np.pi * (spectrum.edge[:-1] + np.outer(nodes, widths))
    weights = 2 * widths * known * (shares @ found.at(points.ravel()).reshape(points.shape))
    spread = weights * np.where(known, stderr, 0)
    variance = spread @ spread if correlation is None else spread @ correlation @ spread
    outside = max(0, 1 - weights.sum() / found.total)
    return _Part(
        float(weights @ psd), np.sqrt(max(variance, 0)), float(weights @ systematic), outside
    )


def _comb(found: _Filter, components: Sequence[Settings]) -> CombFilters:
    cutoff = NoiseSpectrum.from_settings(components).cutoff
    reach = min(cutoff, 2 * found.rabi_hz + _RESOLVED_CYCLES / found.duration)
    return CombFilters(
        lambda omega: found.at(omega)[None], np.array([found.total]), found.duration, reach, reach
    )


def _fitted(found: _Filter, fit: Fit, name: str) -> _Part:
    components = fit.noises()[name]
    comb, place = _comb(found, components), {key: row for row, key in enumerate(fit.parameter)}
    slope, total, systematic = np.zeros(len(place)), 0.0, 0.0
    for at, component in enumerate(components):
        overlap, prefix = comb.overlaps(component).item(), f"{name}[{at}]."
        for key in ("level_per_hz", "exponent", "center_mhz", "width_mhz"):
            if (row := place.get(prefix + key)) is not None:
                step = 1e-4 * abs(component[key]) or 1e-12
                moved = comb.overlaps(component | {key: component[key] + step}).item()
                slope[row] = (moved - overlap) / step
        size, total = (
            place.get(f"{prefix}variance", place[f"{prefix}level_per_hz"]),
            total + overlap,
        )
        if fit.value[size]:
            systematic += overlap * fit.systematic[size] / fit.value[size]
    return _Part(total, float(np.linalg.norm(fit.variation @ slope)), systematic)
