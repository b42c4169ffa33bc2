"""Results as text: a spectrum as CSV, a fit as a config, and what to tell the user of each."""

import numpy as np
import yaml

from qcns.api.curve_report import curve_lead
from qcns.arrays import Array
from qcns.datasets.bins import Bins, convention_for, in_convention
from qcns.datasets.fit import Fit, GateError
from qcns.datasets.flags import BinFlag, flag_names
from qcns.datasets.spectrum import Spectrum, SpectrumKind
from qcns.datasets.spectrum_warnings import largest_cause
from qcns.datasets.waveforms import PlannedTable, is_check
from qcns.noise.spectrum import level_text

FIT_HEADING = "# Fitted by qcns fit"
_SHOWN_BINS = 8
_CURVES_ASSUME = (
    "A bin with no flag is right if the noise is Gaussian and the π pulses are perfect."
)
_PARTS = ("psd", "psd_stderr", "psd_systematic", "psd_upper_limit")


def spectrum_csv(spectrum: Spectrum, convention: str = "two-sided") -> str:
    """A row for each bin. New columns go at the end, since programs read these by position."""
    edges = {
        "frequency_hz": spectrum.frequency,
        "bin_low_hz": spectrum.edge[:-1],
        "bin_high_hz": spectrum.edge[1:],
    }
    cells = {name: [f"{value:.12g}" for value in values] for name, values in edges.items()}
    # Decay curves have no amplitude noise, but those of --sequence cpmg keep its empty columns.
    is_cpmg = spectrum.settings.get("measurement", {}).get("sequence") == "cpmg"
    groups = [
        (name, "per_hz", [getattr(spectrum, part)[row] for part in (*_PARTS, "bin_flags")])
        for name in ("log_ratio", "linear", "corrected")
        for row in [spectrum.row(name)]
        if spectrum.kind is not SpectrumKind.DECAY_CURVES or is_cpmg
    ]
    dephasing = spectrum.dephasing
    if dephasing is not None:
        parts = [
            dephasing.psd,
            dephasing.stderr,
            dephasing.systematic,
            dephasing.upper_limit,
            dephasing.flags,
        ]
        groups.append(("dephasing", "rad2_per_s", parts))
    for name, unit, (*columns, flags) in groups:
        for part, values in zip(_PARTS, columns, strict=True):
            cells[f"{name}_{part}_{unit}"] = [f"{value:.9g}" for value in values]
        cells[f"{name}_flags"] = [flag_names(BinFlag(int(flag))) for flag in flags]
    if convention != "two-sided":
        cells |= _converted_columns(spectrum, convention)
    return "".join(
        ",".join(row) + "\n" for row in [list(cells), *zip(*cells.values(), strict=True)]
    )


def _converted_columns(spectrum: Spectrum, convention: str) -> dict[str, list[str]]:
    """The best estimate, the ends of its error and its upper limit, as an analyser has them."""
    units = {
        ("amplitude", "dBc/Hz"): ("corrected", "dbc_per_hz"),
        ("amplitude", "one-sided"): ("corrected", "one_sided_per_hz"),
        ("dephasing", "one-sided"): ("dephasing", "one_sided_rad2_per_s"),
        ("dephasing", "Hz2/Hz"): ("dephasing", "one_sided_hz2_per_hz"),
    }
    columns = {}
    for kind, bins in Bins.of(spectrum).items():
        if names := units.get((kind, shown := convention_for(kind, convention))):
            low, high = np.maximum(bins.psd - bins.total, 0), bins.psd + bins.total
            parts = {"": bins.psd, "_low": low, "_high": high, "_upper_limit": bins.upper_limit}
            for part, values in parts.items():
                cells = [f"{x:.9g}" for x in in_convention(values, shown)]
                columns[f"{names[0]}_psd{part}_{names[1]}"] = cells
    return columns


def spectrum_remarks(spectrum: Spectrum, convention: str = "two-sided") -> str:
    """What a user should know of any result, with the answer first."""
    return "\n".join(filter(None, [curve_lead(spectrum), spectrum_details(spectrum, convention)]))


def spectrum_details(spectrum: Spectrum, convention: str) -> str:
    """Some of the bins, and what their errors rest on."""
    source = f"The error bars come from {spectrum.stderr_source[-1]}."
    dephasing = spectrum.dephasing
    if spectrum.curves is not None and dephasing is not None and not dephasing.has_constrained_bin:
        return f"{source}\n{spectrum.calibration}".strip()
    lines = []
    for kind, bins in Bins.of(spectrum).items():
        shown, unit = convention_for(kind, convention), "/Hz"
        if kind == "amplitude":
            lines.append(
                f"Amplitude noise, {shown}, by the {spectrum.estimator[-1]} estimator: "
                f"{np.sum(bins.flags == 0)} of {len(bins.psd)} bins of "
                f"{2 * (bins.edge[-1] - bins.frequency[-1]):g} Hz have no flag."
            )
        elif dephasing is not None:
            sides, unit = ("one-sided", "Hz²/Hz") if shown == "Hz2/Hz" else (shown, "rad²/s")
            band = (
                dephasing.band_sentence(spectrum.edge)
                if spectrum.curves is None
                else "Some of its bins:"
            )
            lines.append(f"Dephasing noise, {sides}. {band}")
        lines += _some_bins(bins, shown, unit)
    lines += [source, spectrum.calibration or ""]
    if spectrum.has_amplitude and spectrum.drive is not None:
        lines.append(spectrum.drive.description)
    lines.append(largest_cause(spectrum))
    if spectrum.has_amplitude and not spectrum.edge[0]:
        lines += [f"The first bin is blind at DC, below about {spectrum.frequency[0] / 2:g} Hz."]
    if dephasing is not None and dephasing.budget is not None:
        lines += [_without_hidden_line(spectrum, dephasing.budget), _CURVES_ASSUME]
    return "\n".join(filter(None, lines))


def _without_hidden_line(spectrum: Spectrum, budget: Array) -> str:
    bins = Bins.dephasing(spectrum)
    others = budget[spectrum.cause != "hidden_line"]
    if not (known := np.isfinite(bins.stderr)).any():
        return ""
    left = np.linalg.norm([bins.stderr, *others], axis=0)
    whole, left = (np.median((x / bins.psd.clip(1e-300))[known]) for x in (bins.total, left))
    return (
        f"The median error of a bin is {whole:.1%}, or {left:.1%} if you know that there is no "
        "narrow line. dephasing_psd_budget has each cause."
    )


def _some_bins(bins: Bins, convention: str, unit: str) -> list[str]:
    """A few of the constrained bins, spread over the band, and always the highest one."""
    known, lines = np.flatnonzero(bins.flags & BinFlag.UNCONSTRAINED == 0), []
    spread = np.linspace(0, len(known) - 1, min(_SHOWN_BINS, len(known))).round().astype(int)
    for row in known[np.union1d(spread, bins.psd[known].argsort()[-1:])]:
        psd, total, limit = bins.psd[row], bins.total[row], bins.upper_limit[row]
        value, error, limit = (in_convention(x, convention) for x in (psd, total, limit))
        if convention == "dBc/Hz":
            error, unit = in_convention(1 + total / (psd or np.inf), convention), convention
        text = f"under {limit:.4g}" if bins.is_limit[row] else _with_error(value, error)
        flags = flag_names(BinFlag(int(bins.flags[row])))
        lines.append(
            f"  {float(f'{bins.frequency[row]:.4g}'):>12,.9g} Hz  {text} {unit}  {flags}".rstrip()
        )
    return lines


def _with_error(value: float, error: float) -> str:
    """A value and its error on one scale, to two digits of the error.

    >>> _with_error(6857, 260), _with_error(-126.34, 0.84)
    ('(6.86 ± 0.26)e+03', '-126.34 ± 0.84')
    """
    if not (error > 0 and np.isfinite([value, error]).all()):
        return f"{value:.4g} ± {error:.2g}"
    power = int(np.floor(np.log10(max(abs(value), error))))
    power = 0 if -1 <= power < 3 else power
    digits = int(np.clip(power + 1 - np.floor(np.log10(error)), 0, 9))
    pair = f"{value / 10.0**power:.{digits}f} ± {error / 10.0**power:.{digits}f}"
    return f"({pair})e{power:+03}" if power else pair


def gate_remarks(error: GateError) -> str:
    """The infidelity, and each noise's part of it."""
    parts = zip(error.noise, error.contribution, error.outside_share, strict=True)
    return "\n".join(
        [
            f"The entanglement infidelity is {error.infidelity:.3g} ± "
            f"{error.infidelity_stderr:.2g} (systematic {error.infidelity_systematic:.2g}).",
            *(
                f"  {kind} noise gives {part:.3g}; {share:.0%} of its filter was not measured"
                for kind, part, share in parts
            ),
        ]
    )


def fit_remarks(fit: Fit) -> str:
    """Each parameter with its errors, and the verdict."""
    width, lines = max(map(len, fit.parameter)), []
    for row, name in enumerate(fit.parameter):
        value = _with_error(fit.value[row], fit.stderr[row])
        verdict = "" if fit.determined[row] else ": not fixed by the data"
        lines.append(f"{name:{width}} = {value} (systematic {fit.systematic[row]:.2g}){verdict}")
    return "\n".join([*lines, fit.verdict])


def fit_config(fit: Fit) -> str:
    """A config with the fitted noise, below its errors as comments."""
    comments = "".join(f"#   {line}\n" for line in fit_remarks(fit).splitlines())
    if fit.dephasing_noise:
        comments += "# The dephasing is in rad²/s. A T2 of `measured` simulates it at this level.\n"
    text = yaml.safe_dump(fit.noises(), sort_keys=False, default_flow_style=None, width=200)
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
