"""The summary of a planned experiment that `qcns plan` prints and a notebook shows."""

import numpy as np

from qcns.datasets.waveforms import PlannedTable, is_check
from qcns.noise.spectrum import level_text

_SIGNS = 2  # each row of a probe is measured from the + state and from the − state
_CROSS_ROWS = 4  # of a probe: y to z and z to y, each with both signs
_MINUTE_S = 60
_HOUR_S = 3600


def plan_remarks(plan: PlannedTable) -> str:
    """The summary text of a planned experiment: its waveforms, shots, expected errors and time."""
    goal = plan.settings["plan"]
    is_check_probe = is_check(plan.roles())
    probe_count = np.count_nonzero(~is_check_probe)
    probe_shots = _SIGNS * plan.shots[~is_check_probe].sum()
    check_shots = _SIGNS * plan.shots[is_check_probe].sum()
    if plan.cross_shots is not None:
        check_shots += _CROSS_ROWS * plan.cross_shots.sum()
    error_percent = 100 * plan.forecast_stderr / goal["level_per_hz"]

    quietest = level_text(plan.quietest_level or 0)
    sensitivity = f"The quietest level that this experiment can see is {quietest}."
    if not check_shots:
        sensitivity += " Without --checks, that takes the drive line to be perfect."
    lines = [
        f"{probe_count} flat_top probes of {plan.duration * 1e6:.6g} µs, for "
        f"{len(plan.frequency)} bins of {goal['bin_width_hz']:g} Hz.",
        _shots_sentence(probe_shots, plan.idle_shots.sum(), check_shots),
        f"At the guessed level, a bin's error is {np.median(error_percent):.2g}% in the median, "
        f"and {error_percent.max():.2g}% at worst.",
        sensitivity,
    ]
    if plan.run_time is not None:
        lines.append(f"The run takes {_run_time_text(plan.run_time)}.")
    return "\n".join(lines)


def _shots_sentence(probe_shots: int, reference_shots: int, check_shots: int) -> str:
    """A sentence that gives a planned experiment's total shots, and how they are shared.

    `probe_shots` measure the noise. `reference_shots` have no drive, and calibrate the readout and
    the qubit's decay. `check_shots` test the drive's hardware.
    """
    total = probe_shots + check_shots + reference_shots
    sentence = f"{total:,} shots, {reference_shots / total:.0%} of them on the references"
    if check_shots:
        sentence += f" and {check_shots / total:.0%} on the checks"
    return f"{sentence}."


def _run_time_text(seconds: float) -> str:
    """A run time as text, in hours above two hours, in minutes above two minutes, or else in s."""
    if seconds > 2 * _HOUR_S:
        return f"{seconds / _HOUR_S:.3g} h"
    if seconds > 2 * _MINUTE_S:
        return f"{seconds / _MINUTE_S:.3g} min"
    return f"{seconds:.3g} s"
