"""Seeded studies of T1, Ramsey and decoupling curves as labs save them, on a separate model.

./run python -m tests.studies.joint_studies prints the figures of the manual.
"""

import warnings

import numpy as np
import pandas as pd
from scipy import optimize

import qcns
from tests.studies.common import log_uniform, reconstruct
from tests.studies.curve_studies import (
    curves,
    gaussian,
    overlap,
    random_level,
    switching_filter,
    verdict,
)

SMOOTH = ("power law", "hump", "Ornstein-Uhlenbeck")
TRAINS = [("cpmg", 2), ("xy4", 4), ("udd", 6), ("xy8", 8), ("udd", 12), ("xy16", 16), ("xy8", 32)]
TRAINS += [("cpmg", 64)]


def exponent(level, name, pulses, time, t1, static=0):
    """−ln of a curve's envelope."""
    if name == "t1":
        return time / t1
    slow = 2 * static * time**2 * (pulses == 0)
    return 2 * overlap(level, pulses, time, name == "udd") + time / (2 * t1) + slow


def decay_time(*curve, t1, static=0):
    """The first time at which the envelope falls to 1/e."""
    times = np.geomspace(1e-7, 1e-1, 100)
    past = next(n for n, time in enumerate(times) if exponent(*curve, time, t1, static) > 1)
    return optimize.brentq(lambda x: exponent(*curve, x, t1, static) - 1, *times[[past - 1, past]])


def as_saved(chance, shots, style, rng):
    """The columns of one file, from the chance of the outcome 0 in each row."""
    share = rng.binomial(shots, chance) / shots
    if style == "counts":
        return {"shots": shots, "survived": np.rint(share * shots).astype(int)}
    ground, excited = rng.normal(size=(2, 2)) @ [1, 1j]
    noise = rng.normal(size=(len(share), 2)) @ [1, 1j] * rng.uniform(0, 1) / np.sqrt(shots)
    reading = excited + (ground - excited) * (share + noise)
    return (
        {"signal": 5 + reading.real}
        if style == "signal"
        else {"I": reading.real, "Q": reading.imag}
    )


def lab_run(seed):
    """Random files of one qubit, and its true spectrum, T1, and each curve's time and fringes."""
    rng = np.random.default_rng([seed, 24])
    level, t1 = random_level(rng, SMOOTH[seed % 3]), log_uniform(rng, 5e-5, 2e-3)
    shots, static = int(log_uniform(rng, 200, 20_000)), log_uniform(rng, 1e7, 3e9)
    style, misread = rng.choice(["counts", "signal", "iq", "references"]), rng.uniform(0, 0.12, 2)
    trains = [TRAINS[n] for n in sorted(rng.choice(len(TRAINS), rng.integers(0, 6), replace=False))]
    files, truth = [], []
    for name, pulses in [("t1", 0), ("ramsey", 0), ("echo", 1), *trains]:
        tau = decay_time(level, name, pulses, t1=t1, static=static)
        time = np.linspace(0, tau * rng.uniform(2, 4), rng.integers(30, 100))[1:]
        hertz = rng.uniform(0.7, 3) / tau * (rng.random() < (0.9 if name == "ramsey" else 0.15))
        hertz *= name != "t1"
        kept = np.exp([-exponent(level, name, pulses, t, t1, static) for t in time])
        kept *= np.cos(2 * np.pi * hertz * time + rng.normal(0, 0.3) * bool(hertz))
        zero = 1 - kept if name == "t1" else (1 + kept) / 2
        if style == "references":
            time, zero = np.append(time, [0, 0]), np.append(zero, [1, 0])
        columns = as_saved(misread[1] + (1 - misread.sum()) * zero, shots, style, rng)
        entry = {"file": pd.DataFrame({"duration_s": time, **columns}), "sequence": name}
        files.append(
            entry | {"pulses": pulses} | ({"references": 2} if style == "references" else {})
        )
        truth.append((tau, hertz or np.nan))
    return files, level, t1, np.array(truth)


def joint_study(runs):
    """Unflagged bins, their misses, runs with a line, wrong fringes, and the RMS of each pull."""
    totals, pulls = np.zeros(4, int), {"T1": [], "fringe frequency": [], "decay time": []}
    for seed in range(runs):
        files, level, t1, (tau, hertz) = (*(run := lab_run(seed))[:3], run[3].T)
        found = reconstruct(None, files)
        wrong = np.isfinite(found.fringe_frequency.values) != np.isfinite(hertz)
        totals += [*verdict(found, level)[:2], found.line_frequency.size > 0, wrong.sum()]
        pulls["T1"] += [float((found.qubit_t1 - t1) / found.qubit_t1_stderr)]
        pulls["fringe frequency"] += list(
            (found.fringe_frequency - hertz) / found.fringe_frequency_stderr
        )
        pulls["decay time"] += list((found.decay_time - tau) / found.decay_time_stderr)
    return *totals, {name: float(np.sqrt(np.nanmean(np.square(x)))) for name, x in pulls.items()}


def stated_study(runs):
    """T1 is stated up to 20% off, or not at all, and one readout error may be left unstated."""
    totals = np.zeros(2, int)
    for seed in range(runs):
        rng = np.random.default_rng([seed, 25])
        level, t1 = random_level(rng, SMOOTH[seed % 3]), log_uniform(rng, 3e-5, 3e-3)
        misread = 0.01, log_uniform(rng, 0.003, 0.15)
        shots = int(log_uniform(rng, 1000, 20_000))
        durations = {n: decay_time(level, "cpmg", n, t1=t1) for n in 2 ** np.arange(6)}
        table = curves(
            level,
            durations,
            lambda n, x=durations: x[n] * np.linspace(0.1, 2.5, 25),
            shots,
            rng,
            t1,
            misread,
        )
        stated = {"t1_us": 1e6 * t1 * rng.uniform(0.8, 1.2)} if rng.random() < 0.8 else {}
        stated |= {"survived_as_lost": 0.01} | (
            {"lost_as_survived": misread[1]} if seed % 2 else {}
        )
        totals += verdict(reconstruct("cpmg", table, **stated), level)[:2]
    return totals


def floor_study(runs, floor):
    """How many fits of a power law alone are called poor, if the curves also hold this floor."""
    start = [{"model": "power_law", "exponent": 1, "low_cutoff_mhz": 1e-5, "cutoff_mhz": 1000}]

    def level(hertz):
        return 2e4 * (1e4 / np.maximum(hertz, 10)) + floor

    tables = (
        curves(level, 2 ** np.arange(6), 60, 2000, np.random.default_rng(x)) for x in range(runs)
    )
    fits = (qcns.fit("cpmg", x, dephasing_noise=start, t1_us=1e9, readout_error={}) for x in tables)
    with warnings.catch_warnings(action="ignore"):
        return sum("poor" in fit.verdict.item() for fit in fits)


def line_fit_study(runs, harmonic):
    """The RMS pulls of a narrow line's centre and width, where this harmonic sees it."""
    centre, width, pulls = 4.3e5, 1500, []
    hertz = centre + width * np.linspace(-3, 3, 201)
    weights = 2.5e8 * gaussian(hertz, centre, width) / gaussian(hertz, centre, width).sum()
    rows = [
        (n, harmonic * n / (2 * centre) * x)
        for n in (32, 64, 128)
        for x in 1 + np.linspace(-4, 4, 40) / n / harmonic
    ]
    from_line = [switching_filter(n, time, hertz) @ weights for n, time in rows]
    table = pd.DataFrame(rows, columns=["pulses", "duration_s"]).assign(shots=2000)
    chance = (1 + np.exp(-2 * np.array(from_line) - 400 * table.duration_s / harmonic)) / 2
    line = {"model": "gaussian", "center_mhz": 0.431, "width_mhz": 0.002, "cutoff_mhz": 100}
    for seed in range(runs):
        counts = table.assign(survived=np.random.default_rng(seed).binomial(2000, chance))
        with warnings.catch_warnings(action="ignore"):
            start = [{"model": "flat", "cutoff_mhz": 1000}, line]
            fit = qcns.fit("cpmg", counts, dephasing_noise=start, t1_us=1e9, readout_error={})
        fit = fit.sel(parameter=[f"dephasing_noise[1].{key}_mhz" for key in ("center", "width")])
        pulls.append((fit.value - np.array([centre, width]) / 1e6) / fit.stderr)
    return np.sqrt(np.mean(np.square(pulls), axis=0))


def main():
    text = "Joint: {} bins with no flag, {} miss; {} runs with a line; {} wrong fringes; pulls {}"
    print(text.format(*joint_study(200)), flush=True)
    print("Stated values: {} bins with no flag, {} miss".format(*stated_study(150)), flush=True)
    for floor in (0, 200):
        print(f"A floor of {floor}: {floor_study(20, floor)} of 20 fits are poor", flush=True)
    for harmonic in (1, 7):
        print(f"A line in harmonic {harmonic}: pulls of {line_fit_study(30, harmonic).round(2)}")


if __name__ == "__main__":
    main()
