"""Work out the error budgets of several gates on one qubit: each gate's infidelity by cause.

A gate whose error cannot be worked out gets a reason in place of a result.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.budget import BANDS_PER_DECADE, GATE_CAUSES, LARGEST_FIRST_ORDER, Budget
from qcns.datasets.number_text import with_prefix
from qcns.errors import InputError
from qcns.gates.causes import TO_AVERAGE_INFIDELITY, Causes, Contribution
from qcns.gates.coherence_limit import coherence_times
from qcns.gates.filters import LOWEST_CYCLES, TAIL_START, log_edges
from qcns.gates.findings import findings
from qcns.gates.gate import NOISES, Gate
from qcns.gates.knowledge import Knowledge
from qcns.gates.leakage import leakage_filters, white_amplitude_leakage
from qcns.gates.static_errors import StaticErrors
from qcns.gates.targets import Aim

_LONGEST_GATE = 5  # times T1, after which under 1% of the excited state is left
_MIXED_STATE = 0.5  # the average infidelity of a gate that leaves a fully mixed state
_LARGEST_INFIDELITY = 2 / 3  # the average infidelity of a gate that is off by a π rotation
_ROUNDING = 1e-9  # by which rounding may put an infidelity above the largest possible one
_UNKNOWN = Contribution(*[math.nan] * len(Contribution._fields))


class Budgeter:
    """Splits the infidelity of a fixed set of `gates` by cause, for one qubit after another.

    The gates' filter functions and propagators are cached between the qubits. `aim` says which
    ideal gate each is compared with. `detuning` is the user's Δ in H = Δσ₃ in rad/s, or None. Each
    noise's part is also split by frequency, down to at least `lowest_frequency` in Hz.
    """

    def __init__(
        self, gates: Sequence[Gate], aim: Aim, detuning: float | None, lowest_frequency: float
    ) -> None:
        self._gates = gates
        self._aim = aim
        self._detuning = detuning
        lowest = min(lowest_frequency, *(LOWEST_CYCLES / gate.duration for gate in gates))
        self._edges = log_edges(lowest, TAIL_START * max(gate.peak for gate in gates))
        self._static_errors = functools.cache(StaticErrors)
        self._leakage_filters = functools.cache(leakage_filters)
        self._band_weights = functools.cache(lambda gate_filter: gate_filter.weights(self._edges))

    def budget(self, known: Knowledge) -> Budget:
        """Work out every gate's infidelity, by cause, from what is `known` of one qubit's noise.

        Raise an `InputError` if that is possible for none of the gates.
        """
        rows = [self._row(gate, known) for gate in self._gates]
        if all(row["no_result"] for row in rows):
            raise InputError(f"{rows[0]['gate']}: {rows[0]['no_result']}.")
        by_gate: dict[str, Any] = {}
        for name in rows[0]:
            by_gate[name] = np.array([row[name] for row in rows])
        times = coherence_times(known)
        return Budget(
            settings=known.stated,
            probe=np.arange(1, len(rows) + 1),
            cause=np.array(list(GATE_CAUSES)),
            noise=np.array(NOISES),
            frequency=np.sqrt(self._edges[:-1] * self._edges[1:]),
            coherence_limit=np.array([times.limit(gate.duration) for gate in self._gates]),
            limit_t1=times.t1,
            limit_t2=times.t2,
            limit_source=times.source,
            diagnosis="\n".join(findings(known, times)),
            **by_gate,
        )

    def _row(self, gate: Gate, known: Knowledge) -> dict[str, Any]:
        """Work out one gate's infidelity by cause, from what is `known` of the qubit and its noise.

        Returns the gate's row of the table of results, as a dict by the names of `Budget` fields.
        """
        static = self._static_errors(
            gate, self._aim, known.gain_error(), self._detuning, known.anharmonicity()
        )
        if reason := _why_too_long(gate, known):
            return self._empty_row(static, reason)
        causes = Causes(known, static, self._leakage_filters)
        if _why_impossible(causes):
            # The extrapolation may be too high, while the measured part is still valid.
            causes = replace(causes, extrapolates=False)
        if reason := _why_impossible(causes):
            return self._empty_row(static, reason)

        row = self._empty_row(static, "") | _totals(causes)
        row["calibration_as_rotation"] = static.calibration_as_rotation()
        if static.has_third_level:
            row["leakage_per_amplitude_noise"] = white_amplitude_leakage(gate)
        for kind, on_gate in causes.noises.items():
            weights = self._band_weights(gate.filters[kind])
            by_band = TO_AVERAGE_INFIDELITY * weights * on_gate.noise.band_average(self._edges)
            row["error_per_decade"][NOISES.index(kind)] = BANDS_PER_DECADE * by_band
            row["band_end"][NOISES.index(kind)] = on_gate.noise.band_end
        return row

    def _empty_row(self, static: StaticErrors, no_result: str) -> dict[str, Any]:
        """One gate's row of the table of gate errors, with NaN for all its infidelities.

        `static` supplies the gate and its ideal target. `no_result` says why the infidelities
        cannot be worked out, and is "" if the caller will fill them in.
        """
        return {
            "gate": static.gate.name,
            "duration": static.gate.duration,
            "target": static.target.name,
            "no_result": no_result,
            "error": math.nan,
            "error_stderr": math.nan,
            "leading_cause": "",
            "error_without_leading_cause": math.nan,
            "calibration_as_rotation": math.nan,
            "leakage_per_amplitude_noise": math.nan,
            "band_end": np.full(len(NOISES), math.nan),
            "error_per_decade": np.zeros((len(NOISES), len(self._edges) - 1)),
            **_by_cause({}),
        }


def _totals(causes: Causes) -> dict[str, Any]:
    """One gate's total infidelity, its part from each cause, and the name of the largest cause.

    They are returned as a dict by the names of `Budget` fields, with the infidelity that would be
    left without the largest cause.
    """
    parts = dict(causes.parts)
    total = causes.total()
    # Next to a calibration error that is near its limit, the other causes cannot add in full.
    excess = max(total.value - _largest_possible(causes), 0)
    if excess and "calibration" in parts:
        parts["calibration"] = Contribution.plain(parts["calibration"].value - excess)
    variables: dict[str, Any] = {
        "error": sum(part.value for part in parts.values()),
        "error_stderr": total.stderr,
        **_by_cause(parts),
    }
    if total.value > 0:
        leading = max(parts, key=lambda cause: parts[cause].value)
        variables["leading_cause"] = leading
        variables["error_without_leading_cause"] = causes.total_without(leading)
    return variables


def _by_cause(parts: Mapping[str, Contribution]) -> dict[str, Array]:
    """Turn a gate's infidelity `parts`, by the cause's name, into arrays over all possible causes.

    There is an array for the values, one for their errors, and so on. A missing cause gets NaN.
    """
    columns = np.transpose([parts.get(cause, _UNKNOWN) for cause in GATE_CAUSES])
    names = ("contribution", "contribution_stderr", "lower_bound", "extrapolation", "outside_share")
    return dict(zip(names, columns.astype(float), strict=True))


def _why_too_long(gate: Gate, known: Knowledge) -> str:
    """A message that says that a gate lasts many times T1, or "" if it is short enough."""
    decay_rate = known.decay_rate()
    if decay_rate is None or gate.duration * decay_rate.value <= _LONGEST_GATE:
        return ""
    return (
        f"takes {with_prefix(gate.duration, 's')}, and T1 is "
        f"{with_prefix(1 / decay_rate.value, 's')}, so nothing of the qubit's state is left. Check "
        "the units of the gate's times and of T1"
    )


def _largest_possible(causes: Causes) -> float:
    """The largest average infidelity that a gate can have: 2/3, plus a third of its leakage."""
    leakage = causes.parts["leakage"].value if "leakage" in causes.parts else 0
    return _LARGEST_INFIDELITY + min(leakage, 1) / 3


def _why_impossible(causes: Causes) -> str:
    """A message that says that a gate's errors add up to more than is possible, or else ""."""
    total = causes.total().value
    decoherence = total - causes.static_total()
    if total <= _largest_possible(causes) + _ROUNDING and decoherence <= _MIXED_STATE:
        return ""
    calibration = causes.parts.get("calibration", Contribution.plain(0)).value
    if decoherence <= LARGEST_FIRST_ORDER < calibration:
        return ""  # The static errors are exact, and the rest is small
    leading = max(causes.parts, key=lambda cause: causes.parts[cause].value)
    return (
        f"its causes, led by {GATE_CAUSES[leading].description}, add up to more than they "
        "can cost any gate, so nothing of the qubit's state is left. Check the units of the gate "
        "and of the noise"
    )
