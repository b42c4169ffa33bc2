"""A seeded study of decay curves with beats, outliers, odd steps and a wandering T1.

./run python -m tests.studies.blemish_study [mixed | clean | hidden_beats | scan | tail |
slow_beats]... prints the figures of the manual.
"""

import sys
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import optimize

from tests.studies.blemish_lab import CLEAN, DRIFT, MIXED, WANDER, data_set
from tests.studies.common import reconstruct
from tests.studies.curve_studies import verdict
from tests.studies.curve_tables import alone, envelope

SEEDS = range(5000, 5300)
SCANNED_SEEDS = SEEDS[:60]
TAIL_SEEDS = range(30_000, 33_000)  # enough to meet the rare curves that a fit gets badly wrong
WORST_SHOWN = 4
TIED_WEIGHT = 0.8  # a tone with this share of the greatest weight may pass for the strongest
USEFUL_ERROR = 0.4  # the relative error under which a plain fit has measured a time
AGREEMENT = 3  # standard errors


class Place(NamedTuple):
    """One curve of one data set."""

    seed: int
    sequence: str
    pulses: int

    def __repr__(self):
        pulses = f"-{self.pulses}" if self.pulses > 1 else ""
        return f"{self.seed}:{self.sequence}{pulses}"


class Errors(dict):
    """Pulls or relative errors, each under its `Place`."""

    @property
    def rms(self):
        return float(np.sqrt(np.mean(np.square(list(self.values()))))) if self else np.nan

    @property
    def median(self):
        return float(np.median(np.abs(list(self.values())))) if self else np.nan

    def worst(self, count=WORST_SHOWN):
        return sorted(self.items(), key=lambda item: -abs(item[1]))[:count]

    def __str__(self):
        worst = ", ".join(f"{value:+.3g} at {place}" for place, value in self.worst())
        return f"RMS {self.rms:.3g}, median size {self.median:.3g}, of {len(self)}; worst {worst}"


@dataclass
class Result:
    """The findings of a study. The lists hold seeds or places, so their lengths are the counts.

    `raised`, `unflagged` and `misses` are keyed by the seed. `errors` and `plain_errors` are the
    relative errors of the T1 and echo times, on the curves whose time both fits measure.
    """

    curves: int = 0
    raised: dict = field(default_factory=dict)
    with_lines: list = field(default_factory=list)
    unflagged: dict = field(default_factory=dict)
    misses: dict = field(default_factory=dict)
    bounded: list = field(default_factory=list)
    wrong_bounds: list = field(default_factory=list)
    needlessly_bounded: list = field(default_factory=list)
    missing: list = field(default_factory=list)
    wrong_tones: list = field(default_factory=list)
    time_pulls: Errors = field(default_factory=Errors)
    t1_pulls: Errors = field(default_factory=Errors)
    fringe_pulls: Errors = field(default_factory=Errors)
    errors: Errors = field(default_factory=Errors)
    plain_errors: Errors = field(default_factory=Errors)

    def __str__(self):
        lines = [
            f"Data sets that raised: {_listed(self.raised)}",
            f"Data sets with a line: {_listed(self.with_lines)}",
            f"Bins with no flag: {sum(self.unflagged.values())}",
            f"  of which miss: {sum(self.misses.values())}, in data sets: {_listed(self.misses)}",
            f"Curves: {self.curves}",
            f"Times that are only bounded: {_listed(self.bounded)}",
            f"  with the truth under the bound: {_listed(self.wrong_bounds)}",
            f"  though a plain fit measures them: {_listed(self.needlessly_bounded)}",
            f"Times that are NaN: {_listed(self.missing)}",
            f"Curves with a wrong count of tones: {_listed(self.wrong_tones)}",
            f"Pulls of the decay times: {self.time_pulls}",
            f"Pulls of T1: {self.t1_pulls}",
            f"Pulls of the strongest fringe: {self.fringe_pulls}",
            f"Relative errors of T1 and echo times: {self.errors}",
            f"  and those of a plain fit: {self.plain_errors}",
        ]
        return "\n".join(lines)


def _listed(items):
    """The number of items, and the first few."""
    return f"{len(items)} {list(items)[: 2 * WORST_SHOWN]}"


def _readings(table):
    """One number for each row. I and Q are projected onto the axis along which they vary most."""
    if "survived" in table:
        return (table.survived / table.shots).to_numpy()
    if "signal" in table:
        return table.signal.to_numpy()
    plane = table[["I", "Q"]].to_numpy()
    plane = plane - plane.mean(axis=0)
    axes = np.linalg.svd(plane, full_matrices=False)[2]
    return plane @ axes[0]


def plain_fit(entry):
    """The decay time and its error from `curve_fit`, or NaN if that fails.

    T1 is fitted with an exponential and an echo with a stretched one, each with a free offset and
    amplitude. The references are left out.
    """
    table = entry["file"]
    table = table.iloc[: len(table) - entry.get("references", 0)]
    longest = table.duration_s.max()
    times = table.duration_s.to_numpy() / longest
    readings = _readings(table)

    def decay(time, tau, offset, amplitude, power=1):
        return offset + amplitude * np.exp(-((time / abs(tau)) ** power))

    start = [0.4, readings[-1], readings[0] - readings[-1]]
    if entry["sequence"] == "echo":
        start.append(1.5)
    try:
        with warnings.catch_warnings(action="ignore"):
            values, covariance = optimize.curve_fit(decay, times, readings, start)
            return abs(values[0]) * longest, np.sqrt(covariance[0, 0]) * longest
    except RuntimeError:
        return np.nan, np.nan


def _score_time(result, place, found, curve):
    time = float(found.decay_time)
    stderr = float(found.decay_time_stderr)
    if np.isnan(time) or np.isnan(stderr):
        result.missing.append(place)
    elif np.isinf(stderr):
        result.bounded.append(place)
        if time > curve.decay_time:
            result.wrong_bounds.append(place)
    else:
        result.time_pulls[place] = (time - curve.decay_time) / stderr


def _score_tones(result, place, found, curve):
    tones = found.get("tone_frequency", found.fringe_frequency)
    if np.isfinite(tones.values).sum() != curve.tones.size:
        result.wrong_tones.append(place)
    fringe = float(found.fringe_frequency)
    if curve.tones.size and np.isfinite(fringe):
        strongest = curve.tones[curve.weights >= TIED_WEIGHT * curve.weights.max()]
        error = min(fringe - strongest, key=abs)
        result.fringe_pulls[place] = error / float(found.fringe_frequency_stderr)


def _score_against_plain_fit(result, place, found, curve, entry):
    time, stderr = plain_fit(entry)
    is_useful = stderr < USEFUL_ERROR * time
    if place in result.time_pulls and is_useful:
        result.errors[place] = float(found.decay_time) / curve.decay_time - 1
        result.plain_errors[place] = time / curve.decay_time - 1
    is_right = abs(time - curve.decay_time) < AGREEMENT * stderr
    if place in result.bounded and is_useful and is_right:
        result.needlessly_bounded.append(place)


def _score(result, seed, spectrum, files, truth):
    unflagged, misses, _ = verdict(spectrum, truth.level)
    result.unflagged[seed] = int(unflagged)
    if misses:
        result.misses[seed] = int(misses)
    if spectrum.line_frequency.size:
        result.with_lines.append(seed)
    names = list(zip(spectrum.curve_sequence.values, spectrum.curve_pulses.values, strict=True))
    for curve, entry in zip(truth.curves, files, strict=True):
        place = Place(seed, curve.sequence, curve.pulses)
        found = spectrum.isel(curve=names.index((curve.sequence, curve.pulses)))
        result.curves += 1
        _score_time(result, place, found, curve)
        _score_tones(result, place, found, curve)
        if curve.sequence in ("t1", "echo"):
            _score_against_plain_fit(result, place, found, curve, entry)
        if curve.sequence == "t1" and np.isfinite(spectrum.qubit_t1_stderr):
            error = float(spectrum.qubit_t1) - truth.t1
            result.t1_pulls[place] = error / float(spectrum.qubit_t1_stderr)


def study(seeds, blemishes=MIXED, drift=DRIFT, wander=WANDER, **options):
    """The `Result` of the data sets with these seeds. Any `options` go to `qcns.reconstruct`."""
    result = Result()
    for seed in seeds:
        files, keywords, truth = data_set(seed, blemishes, drift, wander)
        try:
            spectrum = reconstruct(counts=files, **keywords, **options)
        except Exception as error:
            result.raised[seed] = repr(error)
        else:
            _score(result, seed, spectrum, files, truth)
    return result


def _bins(result):
    misses = sum(result.misses.values())
    return f"{sum(result.unflagged.values())} bins with no flag, {misses} of which miss"


def scan():
    """The two assumptions of the joint fit, broken by sizes from harmless to ruinous."""
    for size in (0.1, 0.2, 0.3, 0.5):
        result = study(SCANNED_SEEDS, ["t1_wander"], wander=(size, size))
        print(f"T1 is off by {size:.0%}: {_bins(result)}", flush=True)
    for size in (0.003, 0.01, 0.03, 0.1):
        result = study(SCANNED_SEEDS, ["early_stop", "drift"], drift=size)
        print(f"The readout drifts by {size:.1%}: {_bins(result)}", flush=True)


def tail():
    """Many more mixed sets, with the RMS pull of each 300 of them and the counts of large pulls."""
    result = study(TAIL_SEEDS)
    print(result)
    pulls = result.time_pulls
    for first in TAIL_SEEDS[:: len(SEEDS)]:
        seeds = range(first, first + len(SEEDS))
        part = Errors({place: pull for place, pull in pulls.items() if place.seed in seeds})
        print(f"Pulls from the seed {first}: {part}")
    for limit in (3, 5, 10):
        print(f"Times off by over {limit} errors: {sum(abs(x) > limit for x in pulls.values())}")


def slow_beats():
    """Ramsey curves of 120 points to 3 τ, whose two tones beat for a number of cycles by then."""
    time = np.linspace(0, 3, 120)
    for cycles in (0.25, 0.5, 1, 1.5, 2, 3):
        pulls = []
        errors = []
        for seed in SCANNED_SEEDS:
            rng = np.random.default_rng([seed, 28])
            tones = rng.uniform(2.5, 4.5) + np.array([0, cycles / time[-1]])
            share = rng.uniform(0.5, 0.7)
            waves = np.cos(2 * np.pi * np.outer(time, tones) + rng.uniform(0, 2 * np.pi))
            values = envelope(time, 1, rng.uniform(1, 2)) * (waves @ [share, 1 - share])
            values += rng.normal(0, rng.uniform(0.01, 0.05), len(time))
            found = alone("ramsey", time, values)
            errors.append(found.decay_time.item() * 1e6 - 1)
            pulls.append(errors[-1] / (found.decay_time_stderr.item() * 1e6))
        far_off = np.mean(np.abs(pulls) > 5)
        print(f"{cycles} cycles: {far_off:.0%} are off by over 5 errors", end=", ")
        print(f"and the median time is off by {np.median(errors):+.0%}", flush=True)


def main(names):
    kinds = {"mixed": MIXED, "clean": CLEAN, "hidden_beats": (*MIXED, "hidden_beats")}
    others = {"scan": scan, "tail": tail, "slow_beats": slow_beats}
    for name in names or [*kinds, *others]:
        if name in others:
            others[name]()
        else:
            print(f"{len(SEEDS)} data sets: {name}")
            print(study(SEEDS, kinds[name]), end="\n\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
