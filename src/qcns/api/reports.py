"""Results as text: a spectrum as CSV, a fit as a config, and what to tell the user of each."""

import json

import numpy as np
import yaml

from qcns.datasets.fit import Fit
from qcns.datasets.flags import BinFlag, flag_names
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.waveforms import PlannedTable, is_check
from qcns.noise.spectrum import level_text

FIT_HEADING = "# Fitted by qcns fit"
_PARTS = ("psd", "psd_stderr", "psd_systematic", "psd_upper_limit")


def spectrum_csv(spectrum: Spectrum) -> str:
    """A row for each bin. New columns go at the end, since programs read these by position."""
    edges = {
        "frequency_hz": spectrum.frequency,
        "bin_low_hz": spectrum.edge[:-1],
        "bin_high_hz": spectrum.edge[1:],
    }
    cells = {name: [f"{value:.12g}" for value in values] for name, values in edges.items()}
    groups = [
        (name, "per_hz", [getattr(spectrum, part)[row] for part in (*_PARTS, "bin_flags")])
        for name in ("log_ratio", "linear", "corrected")
        for row in [spectrum.row(name)]
    ]
    if spectrum.dephasing_psd is not None:
        parts = [getattr(spectrum, f"dephasing_{part}") for part in (*_PARTS, "bin_flags")]
        groups.append(("dephasing", "rad2_per_s", parts))
    for name, unit, (*columns, flags) in groups:
        for part, values in zip(_PARTS, columns, strict=True):
            cells[f"{name}_{part}_{unit}"] = [f"{value:.9g}" for value in values]
        cells[f"{name}_flags"] = [flag_names(BinFlag(int(flag))) for flag in flags]
    return "".join(
        ",".join(row) + "\n" for row in [list(cells), *zip(*cells.values(), strict=True)]
    )


def spectrum_remarks(spectrum: Spectrum) -> str:
    """What a user should know of any result."""
    bins, width = len(spectrum.frequency), spectrum.frequency[0]
    return (
        f"{bins} bins of {width:g} Hz. The error bars come from {spectrum.stderr_source[-1]}.\n"
        + "".join(
            f"{x}\n"
            for x in (spectrum.calibration, spectrum.drive_line, spectrum.largest_cause())
            if x
        )
        + "Quote the corrected estimator. The first bin is blind at DC, below about "
        f"{width / 2:g} Hz."
    )


def fit_remarks(fit: Fit) -> str:
    """Each parameter with its errors, and the verdict."""
    width, lines = max(map(len, fit.parameter)), []
    for row, name in enumerate(fit.parameter):
        errors = f"± {fit.stderr[row]:.2g} (systematic {fit.systematic[row]:.2g})"
        verdict = "" if fit.determined[row] else ": not fixed by the data"
        lines.append(f"{name:{width}} = {fit.value[row]:.6g} {errors}{verdict}")
    return "\n".join([*lines, fit.verdict])


def fit_config(fit: Fit) -> str:
    """A config with the fitted noise, below its errors as comments."""
    comments = "".join(f"#   {line}\n" for line in fit_remarks(fit).splitlines())
    noise = {"amplitude_noise": json.loads(fit.amplitude_noise)}
    text = yaml.safe_dump(noise, sort_keys=False, default_flow_style=None, width=200)
    return f"{FIT_HEADING}. Levels are two-sided.\n{comments}{text}"


def plan_remarks(plan: PlannedTable) -> str:
    """The experiment in a few lines."""
    goal = plan.settings["plan"]
    relative = 100 * plan.forecast_stderr / goal["level_per_hz"]
    is_own = ~is_check(plan.roles())
    crossed = 0 if plan.cross_shots is None else 4 * plan.cross_shots.sum()
    checks = crossed + 2 * plan.shots[~is_own].sum()
    shots = 2 * plan.shots[is_own].sum() + checks + plan.idle_shots.sum()
    lines = [
        f"{is_own.sum()} flat_top probes of {plan.duration * 1e6:.6g} µs, for "
        f"{len(plan.frequency)} bins of {goal['bin_width_hz']:g} Hz.",
        f"{shots:,} shots, {plan.idle_shots.sum() / shots:.0%} of them on the references"
        + (f" and {checks / shots:.0%} on the checks." if checks else "."),
        f"At the guessed level, a bin's error is {np.median(relative):.2g}% in the median, and "
        f"{relative.max():.2g}% at worst.",
        f"The quietest level that this experiment can see is "
        f"{level_text(plan.quietest_level or 0)}."
        + " Without --checks, that takes the drive line to be perfect."
        * (not checks),
    ]
    if plan.run_time is not None:
        unit, seconds = next(
            x for x in (("h", 3600), ("min", 60), ("s", 0)) if plan.run_time > 2 * x[1]
        )
        lines.append(f"The run takes {plan.run_time / (seconds or 1):.3g} {unit}.")
    return "\n".join(lines)
