"""A simulated lab whose decay curves have the blemishes of real ones. It shares no code with qcns.

A seed gives the same qubit, sequences and readout whichever blemishes are switched on. A blemish
that is switched on strikes only some of the data sets or curves, and always the same ones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import interpolate, optimize

from tests.studies.common import log_uniform
from tests.studies.curve_studies import overlap, random_level
from tests.studies.joint_studies import SMOOTH, TRAINS

# The chance that a blemish strikes a curve, or for T1's wander a whole data set.
CHANCES = {
    "beats": 0.5,
    "outliers": 0.25,
    "late_start": 0.3,
    "uneven_steps": 0.3,
    "early_stop": 0.25,
    "t1_wander": 0.5,
}
CLEAN = ()
MIXED = tuple(CHANCES)
BLEMISHES = (*MIXED, "drift", "hidden_beats")  # the last drops the rule of `LEAST_CYCLES`
WANDER = (0.1, 0.2)  # the range of the share by which T1 is off, up or down
DRIFT = 0.03  # the standard deviation of each file's gain and offset, as a share of the contrast

STYLES = ("counts", "signal", "iq", "references")
STATED_T1_CHANCE = 0.2
OWN_VOLTAGES_CHANCE = 0.2
FRINGE_CHANCE = 0.9  # for a Ramsey curve with no beats
LEAST_WEIGHT = 0.15
HIGHEST_TONE = 0.8  # of the Nyquist frequency of the longest step
LEAST_CYCLES = 0.75
TINY_START = 40e-9
OUTLIER_REACH = 0.3  # how far beyond the states an analog outlier may lie, in contrasts
CYCLES = np.append(np.geomspace(9e-10, 0.05, 500)[:-1], np.geomspace(0.05, 1e5, 1500))


@dataclass(frozen=True)
class Curve:
    """The truth of one curve. Its `tones` are in Hz, with the strongest first."""

    sequence: str
    pulses: int
    decay_time: float
    tones: np.ndarray
    weights: np.ndarray
    blemishes: tuple[str, ...]


@dataclass(frozen=True)
class Truth:
    """`t1` is that of the T1 curve or the stated value, and `acting_t1` that of the others."""

    level: Callable
    t1: float
    acting_t1: float
    style: str
    shots: int
    shares_voltages: bool
    curves: list[Curve]


@cache
def _filter_weights(pulses, uhrig):
    """A sequence's filter, gathered onto `CYCLES`. A smooth spectrum needs no finer grid."""
    nodes = np.log(CYCLES)
    knots = np.concatenate([nodes[:1], nodes, nodes[-1:]])

    def hats(cycles):
        return interpolate.BSpline.design_matrix(np.log(cycles), knots, 1)

    return overlap(hats, pulses, 1, uhrig)


def exponents(times, level, sequence, pulses, t1, static):
    """−ln of a curve's envelope at each of these times."""
    if sequence == "t1":
        return times / t1
    hertz = CYCLES / np.maximum(times, 1e-15)[:, None]
    overlaps = times * (level(hertz) @ _filter_weights(pulses, sequence == "udd"))
    slow = 2 * static * times**2 if sequence == "ramsey" else 0
    return 2 * overlaps + times / (2 * t1) + slow


def _decay_time(physics):
    """The first time at which the envelope falls to 1/e."""
    times = np.geomspace(1e-7, 1e-2, 60)
    past = np.argmax(exponents(times, *physics) > 1)

    def excess(time):
        return exponents(np.array([time]), *physics)[0] - 1

    return optimize.brentq(excess, times[past - 1], times[past], rtol=1e-6)


def _struck(rng, blemishes):
    """Those of the blemishes that strike. Each is drawn even if it is off, to keep the others."""
    drawn = [name for name, chance in CHANCES.items() if rng.random() < chance]
    return [name for name in drawn if name in blemishes]


def _uneven(rng, kind, points):
    """Rising positions from 0 to 1."""
    if kind == "log":
        positions = np.geomspace(1, log_uniform(rng, 10, 300), points)
    elif kind == "jittered":
        positions = np.arange(points) + rng.uniform(-0.4, 0.4, points)
    else:
        is_fine = np.arange(points) < rng.uniform(0.3, 0.7) * points
        positions = np.cumsum(np.where(is_fine, 1, rng.uniform(2, 5)))
    return (positions - positions[0]) / np.ptp(positions)


def _times(rng, decay_time, struck, steps, is_start_tiny):
    """The durations of a curve in seconds. With no blemish they rise evenly from zero."""
    points = rng.integers(30, 121)
    end = rng.uniform(0.5, 1.2) if "early_stop" in struck else rng.uniform(2, 4)
    is_late = "late_start" in struck
    start = rng.uniform(0.05, 0.3) if is_late and not is_start_tiny else 0
    positions = np.linspace(0, 1, points)
    if "uneven_steps" in struck:
        positions = _uneven(rng, steps, points)
    times = decay_time * (start + (end - start) * positions)
    if is_late and is_start_tiny:
        times[0] = min(TINY_START, times[1] / 2)
    return times


def _times_and_tones(rng, sequence, decay_time, struck):
    """The durations and the tones, which are drawn again until the points can show every tone.

    The steps must resolve the highest tone. The curve must last for `LEAST_CYCLES` of the slowest
    tone and of each beat, or else it could not be told from a curve that just decays faster.
    """
    steps = rng.choice(["log", "jittered", "two sizes"])
    is_start_tiny = rng.random() < 0.5
    count = int(rng.random() < FRINGE_CHANCE and sequence == "ramsey")
    if "beats" in struck:
        count = rng.integers(2, 4)
    while True:
        times = _times(rng, decay_time, struck, steps, is_start_tiny)
        gaps = np.append(rng.uniform(0.7, 3), rng.uniform(0.7, 4, 2))
        tones = np.cumsum(gaps)[:count] / decay_time
        nyquist = 0.5 / np.diff(times).max()
        cycles = gaps[:count] / decay_time * times[-1]
        is_seen = "hidden_beats" in struck or np.all(cycles >= LEAST_CYCLES)
        if is_seen and np.all(tones < HIGHEST_TONE * nyquist):
            return times, tones


def _curve(rng, physics, blemishes):
    """A curve's truth, its durations, and the chance of the ground state at each."""
    sequence, pulses = physics[1:3]
    struck = [name for name in _struck(rng, blemishes) if name != "t1_wander"]
    struck = [name for name in struck if name != "beats" or sequence == "ramsey"]
    if "hidden_beats" in blemishes:
        struck.append("hidden_beats")
    decay_time = _decay_time(physics)
    times, tones = _times_and_tones(rng, sequence, decay_time, struck)
    kept = np.exp(-exponents(times, *physics))
    weights = np.zeros(0)
    if tones.size:
        spare = 1 - LEAST_WEIGHT * tones.size
        weights = LEAST_WEIGHT + spare * rng.dirichlet(np.ones(tones.size))
        kept *= np.cos(2 * np.pi * np.outer(times, tones)) @ weights
    order = np.argsort(-weights)
    curve = Curve(sequence, pulses, decay_time, tones[order], weights[order], tuple(struck))
    return curve, times, 1 - kept if sequence == "t1" else (1 + kept) / 2


def _voltages(rng):
    """The complex voltage of the excited state, and the step from it to the ground state."""
    excited = complex(*rng.normal(0, 2, 2))
    step = log_uniform(rng, 0.3, 3) * np.exp(2j * np.pi * rng.random())
    return excited, step


def _with_outliers(rng, shares, points, levels, is_analog):
    """The shares of the ground state, with one to three of the first `points` misread."""
    reach = OUTLIER_REACH * np.ptp(levels) if is_analog else 0
    rows = rng.choice(points, rng.integers(1, 4), replace=False)
    spoiled = shares.copy()
    spoiled[rows] = rng.uniform(min(levels) - reach, max(levels) + reach, rows.size)
    return spoiled


def _analog_columns(rng, shares, style, voltages, noise, drift):
    """The columns of an analog file. The `noise` of the amplifier is a share of the contrast."""
    excited, step = voltages
    if style == "signal":
        step = np.copysign(abs(step), step.real)
    shares = shares + rng.normal(0, noise, (shares.size, 2)) @ [1, 1j]
    gain = 1 + drift * rng.normal()
    offset = drift * complex(*rng.normal(size=2))
    readings = excited + step * (0.5 + offset + gain * (shares - 0.5))
    if style == "signal":
        return {"signal": readings.real}
    return {"I": readings.real, "Q": readings.imag}


def data_set(seed, blemishes=MIXED, drift=DRIFT, wander=WANDER):
    """The files and keywords for `qcns.reconstruct(counts=files, **keywords)`, and the truth.

    The size of the `drift` counts only if "drift" is among the `blemishes`.
    """
    if unknown := set(blemishes) - set(BLEMISHES):
        raise ValueError(f"There is no blemish called {sorted(unknown)}.")
    drift = drift if "drift" in blemishes else 0
    rng = np.random.default_rng([seed, 26])
    level = random_level(rng, SMOOTH[seed % len(SMOOTH)])
    t1 = log_uniform(rng, 5e-5, 2e-3)
    static = log_uniform(rng, 1e7, 3e9)
    change = rng.choice([-1, 1]) * rng.uniform(*wander)
    acting_t1 = t1 * (1 + change) if "t1_wander" in _struck(rng, blemishes) else t1

    shots = int(log_uniform(rng, 200, 20_000))
    style = str(rng.choice(STYLES))
    levels = rng.uniform(0, 0.12), 1 - rng.uniform(0, 0.12)
    noise = rng.random() / np.sqrt(shots)
    shared = _voltages(rng)
    shares_voltages = rng.random() >= OWN_VOLTAGES_CHANCE or style == "counts"

    chosen = np.sort(rng.choice(len(TRAINS), rng.integers(0, 6), replace=False))
    sequences = [("ramsey", 0), ("echo", 1), *(TRAINS[n] for n in chosen)]
    keywords = {"t1_us": 1e6 * t1} if rng.random() < STATED_T1_CHANCE else {}
    if not keywords:
        sequences.insert(0, ("t1", 0))

    files = []
    curves = []
    for number, (sequence, pulses) in enumerate(sequences):
        rng = np.random.default_rng([seed, 27, number])
        voltages = shared if shares_voltages else _voltages(rng)
        physics = level, sequence, pulses, t1 if sequence == "t1" else acting_t1, static
        curve, times, ground = _curve(rng, physics, blemishes)
        points = times.size
        entry = {"sequence": sequence, "pulses": pulses}
        if style == "references":
            times = np.append(times, [0, 0])
            ground = np.append(ground, [1, 0])
            entry["references"] = 2
        shares = rng.binomial(shots, np.interp(ground, [0, 1], levels)) / shots
        if "outliers" in curve.blemishes:
            shares = _with_outliers(rng, shares, points, levels, style != "counts")
        if style == "counts":
            columns = {"shots": shots, "survived": np.rint(shares * shots).astype(int)}
        else:
            columns = _analog_columns(rng, shares, style, voltages, noise, drift)
        entry["file"] = pd.DataFrame({"duration_s": times, **columns})
        files.append(entry)
        curves.append(curve)
    return files, keywords, Truth(level, t1, acting_t1, style, shots, shares_voltages, curves)
