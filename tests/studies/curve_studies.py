"""Seeded studies of decay curves, from coherences that share no code with qcns.

./run python -m tests.studies.curve_studies prints the figures of the manual.
"""

import numpy as np
import pandas as pd
from scipy import optimize

from tests.studies.common import log_uniform, reconstruct


def switching_filter(pulses, duration, hertz, uhrig=False):
    """|∫ y e^(iωt) dt|², summed over the times at which y(t) changes its sign."""
    times = np.concatenate([[0], (np.arange(pulses) + 0.5) / max(pulses, 1), [1]]) * duration
    if uhrig:
        times = duration * np.sin(np.pi / 2 * np.arange(pulses + 2) / (pulses + 1)) ** 2
    jumps = np.diff((-1.0) ** np.arange(pulses + 1), prepend=0, append=0)
    return abs(np.exp(2j * np.pi * np.outer(hertz, times)) @ jumps / (2 * np.pi * hertz)) ** 2


_tables = {}


def overlap(level, pulses, duration, uhrig=False):
    """2 ∫ S F df, as a sum on a fine grid of f·T, and the filter's mean beyond it."""
    if (pulses, uhrig) not in _tables:
        fine = np.append(np.geomspace(1e-9, 0.05, 600)[:-1], np.geomspace(0.05, 80, 7400))
        edges = np.concatenate([fine, np.arange(80 + 1 / 12, max(400, 24 * pulses), 1 / 12)])
        cycles = (edges[1:] + edges[:-1]) / 2
        weights = 2 * np.diff(edges) * switching_filter(pulses, 1, cycles, uhrig)
        far = edges[-1] / np.linspace(0.975, 0.025, 20)
        _tables[pulses, uhrig] = (
            np.append(cycles, far),
            np.append(weights, [(1 - weights.sum()) / 20] * 20),
        )
    cycles, weights = _tables[pulses, uhrig]
    return duration * weights @ level(cycles / duration)


def curves(level, pulses, durations, shots, rng, t1=np.inf, misread=(0, 0)):
    """A table of counts. `durations` is a number to spread about each 1/e time, or a function."""
    rows = []
    for n in pulses:
        if callable(durations):
            times = durations(n)
        else:
            t2 = np.exp(
                optimize.brentq(
                    lambda x, n=n: 2 * overlap(level, n, np.exp(x)) - 1, -20, 0, xtol=0.01
                )
            )
            times = t2 * np.geomspace(0.12, 2.5, durations)
        rows += [(n, t, np.exp(-2 * overlap(level, n, t) - t / (2 * t1))) for t in times]
    table = pd.DataFrame(rows, columns=["pulses", "duration_s", "exact"])
    chance = misread[1] + (1 - sum(misread)) * (1 + table.pop("exact")) / 2
    return table.assign(shots=shots, survived=rng.binomial(shots, chance))


def gaussian(hertz, centre, width):
    return 0.5 ** ((2 * (hertz - centre) / width) ** 2)


def humped(hertz):
    """1/f^0.9, a white floor and a broad hump, in rad²/s."""
    return 2e4 * (1e4 / np.maximum(hertz, 10)) ** 0.9 + 600 + 2500 * gaussian(hertz, 2e5, 1.5e5)


def bin_means(level, edges):
    points = np.linspace(edges[:-1], edges[1:], 4001)
    return level((points[1:] + points[:-1]) / 2).mean(axis=0)


def verdict(spectrum, level):
    """The bins with no flag, those of them that miss, and their relative errors."""
    truth, clear = bin_means(level, spectrum.edge.values), spectrum.dephasing_bin_flags.values == 0
    error = abs(spectrum.dephasing_psd.values - truth)
    total = np.hypot(spectrum.dephasing_psd_stderr, spectrum.dephasing_psd_systematic).values
    missed = clear & (error > np.maximum(3 * total, 0.05 * truth))
    return clear.sum(), missed.sum(), (error / truth)[clear]


PULSES = 2 ** np.arange(8)
KINDS = ("power law", "hump", "line", "cliff", "Ornstein-Uhlenbeck")


def random_level(rng, kind):
    exponent, floor = rng.uniform(0.4, 1.8), log_uniform(rng, 30, 3000)
    centre, height = log_uniform(rng, 3e4, 5e5), log_uniform(rng, 0.5, 10)
    width = centre * (log_uniform(rng, 0.005, 0.1) if kind == "line" else rng.uniform(0.3, 1))
    is_lorentzian = rng.random() < 0.5

    def slope(hertz):
        return 2e4 * (1e4 / np.maximum(hertz, 100)) ** exponent + floor

    def level(hertz):
        if kind == "cliff":
            return slope(hertz) * np.where(hertz < centre, 1, 0.1)
        if kind == "Ornstein-Uhlenbeck":
            return 1e5 / (1 + (hertz * 10 / centre) ** 2) + floor / 10
        shape = (
            1 / (1 + (2 * (hertz - centre) / width) ** 2)
            if is_lorentzian
            else gaussian(hertz, centre, width)
        )
        return (
            slope(hertz)
            + (kind != "power law") * height * slope(centre) * max(1, 0.1 * centre / width) * shape
        )

    return level


def shape_study(kind, runs):
    """On qubits with T1 and readout errors, both stated or both unknown: unflagged bins, misses."""
    totals = np.zeros(2, int)
    for seed in range(runs):
        rng = np.random.default_rng([seed, KINDS.index(kind)])
        level, t1, misread = random_level(rng, kind), log_uniform(rng, 1e-3, 1e-1), (0.03, 0.05)
        table = curves(
            level,
            PULSES[: rng.integers(4, 9)],
            rng.integers(12, 30),
            int(log_uniform(rng, 2e3, 2e5)),
            rng,
            t1,
            misread,
        )
        stated = {"t1_us": t1 * 1e6, "survived_as_lost": 0.03, "lost_as_survived": 0.05}
        totals += verdict(reconstruct("cpmg", table, **stated if seed % 2 else {}), level)[:2]
    return totals


def hump_study(runs):
    """The fewest unflagged bins in a run, and the median error of them all."""
    rng = np.random.default_rng(1)
    tables = (curves(humped, PULSES, 24, 20_000, rng, t1=1e-3) for _ in range(runs))
    found = [verdict(reconstruct("cpmg", x, t1_us=1000, readout_error={}), humped) for x in tables]
    return min(x[0] for x in found), np.median(np.concatenate([x[2] for x in found]))


def main():
    print(
        "A hump: at least {} bins with no flag, with a median error of {:.1%}".format(
            *hump_study(20)
        )
    )
    for kind in KINDS:
        print("{}: {} bins with no flag, {} of which miss".format(kind, *shape_study(kind, 60)))


if __name__ == "__main__":
    main()
