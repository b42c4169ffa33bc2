"""The average infidelity of a gate, by cause.

Relaxation costs (3 − e^(−T/T1) − 2e^(−T/2T1))/6, which is T/3T1 for a short gate. Each noise
within its band costs two thirds of its overlap. What stays constant during the gate is propagated
exactly: a stated gain error and detuning, the slow part of each noise, and the third level.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.budget import GATE_CAUSES, Budget
from qcns.datasets.fit import GateError
from qcns.gates.gate import Gate, Overlap
from qcns.gates.knowledge import Knowledge, Measurement, whole_error
from qcns.qubit.static_errors import mean_infidelity, third_level_errors

_AVERAGE = 2 / 3  # of the entanglement infidelity
_CAUSE_OF = {"amplitude": "amplitude_noise", "dephasing": "dephasing"}
_BANDS_PER_DECADE = 8


class _Causes(NamedTuple):
    """One gate's `overlaps` by kind of noise, and the average infidelity of each other cause."""

    overlaps: dict[str, Overlap]
    others: dict[str, Measurement]
    calibration_as_rotation: float = math.nan


def _causes(known: Knowledge, gate: Gate, detuning: float | None, *, only_noise: bool) -> _Causes:
    overlaps = {kind: found for kind in _CAUSE_OF if (found := known.overlap(gate, kind))}
    gain_error = None if only_noise else known.stated.get("qubit", {}).get("gain_error")
    segments, others = gate.segments(), {}
    variances = known.gain_variance(), known.detuning_variance(of_references=not only_noise)

    @functools.cache
    def static(of_gain: float, of_detuning: float) -> float:
        if not (of_gain or of_detuning or gain_error or detuning):
            return 0.0
        return mean_infidelity(*segments, (gain_error or 0, of_gain), (detuning or 0, of_detuning))

    # What the two slow noises cost only together is shared equally between them.
    gain, slow = (x or Measurement(0, 0) for x in variances)
    calibrated, of_gain, of_slow = static(0, 0), static(gain.value, 0), static(0, slow.value)
    shared = (static(gain.value, slow.value) - of_gain - of_slow + calibrated) / 2
    if variances[0]:
        error = abs(static(gain.value + gain.stderr, 0) - of_gain)
        others["slow_amplitude_noise"] = Measurement(max(of_gain - calibrated + shared, 0), error)
    if variances[1]:
        error = abs(static(0, slow.value + slow.stderr) - of_slow)
        others["slow_dephasing"] = Measurement(max(of_slow - calibrated + shared, 0), error)
    if only_noise:
        return _Causes(overlaps, others)

    as_rotation = math.nan
    if gain_error is not None or detuning is not None:
        others["calibration"] = Measurement(calibrated, 0)
    # An instant pulse has no defined effect on a third level.
    if (anharmonicity := known.anharmonicity()) and gate.total("amplitude") < math.inf:
        leakage, calibration, as_rotation = third_level_errors(
            *segments, gain_error or 0, detuning or 0, anharmonicity
        )
        others |= {"calibration": Measurement(calibration, 0), "leakage": Measurement(leakage, 0)}
    if rate := known.decay_rate():
        kept = math.exp(-rate.value * gate.duration / 2)
        loss = -math.expm1(-rate.value * gate.duration / 2) * (3 + kept) / 6
        others["relaxation"] = Measurement(loss, (kept + kept**2) / 6 * gate.duration * rate.stderr)
    return _Causes(overlaps, others, as_rotation)


def budget(known: Knowledge, gates: Sequence[Gate], detuning: float | None) -> Budget:
    """The budget of each gate. `detuning` is the stated Δ in rad/s, if there is one."""
    found = [_causes(known, gate, detuning, only_noise=False) for gate in gates]
    edge = _edges(known, gates)
    value, stderr, measured, extrapolated, outside = np.full(
        (5, len(gates), len(GATE_CAUSES)), np.nan
    )
    by_band, place = np.zeros((len(gates), len(_CAUSE_OF), len(edge) - 1)), list(GATE_CAUSES).index
    for row, (gate, causes) in enumerate(zip(gates, found, strict=True)):
        for cause, other in causes.others.items():
            at = row, place(cause)
            value[at] = measured[at] = extrapolated[at] = other.value
            stderr[at], outside[at] = other.stderr, 0
        for kind, overlap in causes.overlaps.items():
            at, parts = (
                (row, place(_CAUSE_OF[kind])),
                (overlap.value, overlap.measured, overlap.extrapolated),
            )
            if overlap.outside_share < 1 or overlap.value:  # or else it has no constrained bin
                value[at], measured[at], extrapolated[at] = _AVERAGE * np.array(parts)
                stderr[at], outside[at] = _AVERAGE * whole_error(overlap), overlap.outside_share
            shares = _AVERAGE * gate.weights(kind, edge) * overlap.noise(edge)
            by_band[row, list(_CAUSE_OF).index(kind)] = shares
    return Budget(
        settings=known.stated,
        probe=np.arange(1, len(gates) + 1),
        gate=np.array([gate.name for gate in gates]),
        duration=np.array([gate.duration for gate in gates]),
        error=np.nansum(value, axis=1),
        error_stderr=np.sqrt(np.nansum(stderr**2, axis=1)),
        cause=np.array(list(GATE_CAUSES)),
        contribution=value,
        contribution_stderr=stderr,
        calibration_as_rotation=np.array([x.calibration_as_rotation for x in found]),
        lower_bound=measured,
        extrapolation=extrapolated,
        outside_share=outside,
        noise=np.array(list(_CAUSE_OF)),
        frequency=np.sqrt(edge[:-1] * edge[1:]),
        error_per_decade=_BANDS_PER_DECADE * by_band,
    )


def _edges(known: Knowledge, gates: Sequence[Gate]) -> Array:
    """Log-spaced edges in Hz that span the gates' filters, and reach down to the measured bands."""
    lowest = min([0.01 / x.duration for x in gates] + [x.frequency[0] / 2 for x in known.spectra])
    low, high = _BANDS_PER_DECADE * np.log10([lowest, 10 * max(gate.peak for gate in gates)])
    return 10 ** (np.arange(np.floor(low), np.ceil(high) + 1) / _BANDS_PER_DECADE)


def gate_error(known: Knowledge, gate: Gate) -> GateError:
    """The budget's noises alone, as entanglement infidelities, each together with its slow part."""
    overlaps, slow, _ = _causes(known, gate, None, only_noise=True)
    none = Measurement(0, 0)
    added = np.array([slow.get(f"slow_{_CAUSE_OF[kind]}", none) for kind in overlaps]) / _AVERAGE
    value = added[:, 0] + [overlap.value for overlap in overlaps.values()]
    return GateError(
        settings=known.spectra[0].settings if known.spectra else known.stated,
        infidelity=value.sum(),
        infidelity_stderr=math.hypot(*added[:, 1], *(x.stderr for x in overlaps.values())),
        infidelity_systematic=sum(overlap.systematic for overlap in overlaps.values()),
        noise=np.array(list(overlaps)),
        contribution=value,
        outside_share=np.array([overlap.outside_share for overlap in overlaps.values()]),
    )
