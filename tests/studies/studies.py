"""Seeded studies of the errors and the flags. The tests and the docs share them.

./run python -m tests.studies.studies prints the figures of the manual.
"""

import functools
import tempfile
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

import qcns
from tests.studies.oracle import Device, counted, read_sheet

GRID = {"samples": 600, "dt_ns": 20, "frequencies": 24, "max_rabi_mhz": 5}
DURATION_US, BIN_MHZ = 12, 1 / 12
FAMILIES = ("flat_top", "calibrated", "dephasing_robust", "dpss", "optimized")
KNOWLEDGE = ("references", "stated", "nothing", "z alone")


def transmon_export(table, folder, anharmonicity):
    """At the table's own rate, as two levels with a Stark shift feel no image of the steps."""
    with warnings.catch_warnings(action="ignore", category=qcns.InputWarning):
        rate = 1 / float(table.time[1])
        return qcns.export(
            table, folder, references=True, sample_rate_hz=rate, anharmonicity_mhz=anharmonicity
        )


@functools.cache
def probes(family, anharmonicity=None):
    grid = GRID | ({"frequencies": 20} if family == "optimized" else {})
    return transmon_export(qcns.probes(family, **grid), None, anharmonicity)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def flat(level, cutoff=2.6):
    return {"model": "flat", "level_per_hz": level, "cutoff_mhz": cutoff}


def plus_rows(counts, axes="xyz"):
    """The plain sheet that a lab would have filled in."""
    rows = counts.survived.sel(axis=list(axes)).to_dataframe().reset_index()
    return pd.DataFrame(rows).assign(shots=int(counts.shots))


def reconstruct(*arguments, **keywords):
    with warnings.catch_warnings(action="ignore", category=qcns.InputWarning):
        return qcns.reconstruct(*arguments, **keywords)


def verdicts(spectrum, truth):
    """For each estimator: the bins, those with no flag, and those of them that miss."""
    for estimator in ("log_ratio", "corrected"):
        found = spectrum.sel(estimator=estimator)
        allowed = np.maximum(3 * np.hypot(found.psd_stderr, found.psd_systematic), 0.05 * truth)
        clear = found.bin_flags.values == 0
        missed = clear & (abs(found.psd - truth) > allowed).values
        yield estimator, np.array([len(clear), clear.sum(), missed.sum()])


def random_qubit(rng):
    """Each fault is there more often than not, at any size from harmless to ruinous."""

    def maybe(value):
        return value if rng.random() < 0.65 else None

    anharmonicity = -rng.uniform(180, 330) if rng.random() < 0.4 else None
    misread = maybe([log_uniform(rng, 0.002, 0.1) for _ in range(2)]) or [0, 0]
    knee = log_uniform(rng, 0.001, 1)
    return {
        "qubit": {
            "t1_us": maybe(log_uniform(rng, 0.5, 100) * DURATION_US),
            "anharmonicity_mhz": anharmonicity,
            "gain_error": maybe(rng.uniform(-0.01, 0.01)),
        },
        "detuning_rad_per_us": maybe(rng.choice([-1, 1]) * log_uniform(rng, 0.01, 1.5)),
        "t2_us": log_uniform(rng, 0.1, 100) * DURATION_US,
        "dephasing_noise": [
            {"model": "one_over_f", "low_cutoff_mhz": knee, "cutoff_mhz": rng.choice([2, 10])}
        ],
        "readout_error": dict(zip(("survived_as_lost", "lost_as_survived"), misread, strict=True)),
        "amplitude_noise": [flat(log_uniform(rng, 1e-11, 3e-10))],
        "shots": int(log_uniform(rng, 1e4, 1e7)),
    }


def qubit_study(runs, first=0):
    """The totals of `verdicts` by family, by what is known of the qubit, and by estimator."""
    totals = defaultdict(int)
    for seed in range(first, first + runs):
        rng, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
        case = random_qubit(rng)
        table = probes(family, case["qubit"]["anharmonicity_mhz"] if rng.random() < 0.6 else None)
        counts = qcns.simulate(table, **case, realizations=2048, seed=seed)
        stated = {"readout_error": case["readout_error"], "t1_us": case["qubit"]["t1_us"]}
        spectra = [
            reconstruct(table, counts),
            reconstruct(table, plus_rows(counts), **stated),
            reconstruct(table, plus_rows(counts)),
            reconstruct(table, plus_rows(counts, "z")),
        ]
        for known, spectrum in zip(KNOWLEDGE, spectra, strict=True):
            for estimator, found in verdicts(spectrum, spectra[0].true_psd):
                totals[family, known, estimator] += found
    return totals


def random_spectrum(rng, kind):
    floor = log_uniform(rng, 3e-12, 5e-11)
    slope = {
        "model": "power_law",
        "level_per_hz": log_uniform(rng, 3e-11, 2e-10),
        "exponent": rng.choice([2, rng.uniform(0.3, 2)]),
        "reference_mhz": BIN_MHZ,
        "low_cutoff_mhz": log_uniform(rng, 0.005, 2) * BIN_MHZ,
        "cutoff_mhz": 2.6,
    }
    width = log_uniform(rng, 1e-4, 3) * BIN_MHZ
    line = {
        "model": "lorentzian",
        "level_per_hz": log_uniform(rng, 1, 40) * floor * max(1, BIN_MHZ / width),
        "center_mhz": rng.uniform(24.5, 28) * BIN_MHZ
        if kind == "line above"
        else rng.uniform(0.3, 24.5) * BIN_MHZ,
        "width_mhz": width,
        "cutoff_mhz": 2.6,
    }
    parts = {
        "power law": [slope],
        "power law and floor": [slope, flat(floor)],
        "all three": [slope, flat(floor), line],
    }
    return parts.get(kind, [flat(floor), line])


def spectrum_study(runs, first=0):
    """The totals of `verdicts` by the kind of spectrum and by estimator, on a good qubit."""
    kinds = ("power law", "power law and floor", "line", "line above", "all three")
    totals = defaultdict(int)
    for seed in range(first, first + runs):
        rng, kind = np.random.default_rng(seed), kinds[seed % len(kinds)]
        table = probes(rng.choice(["flat_top", "flat_top", "calibrated", "dpss"]))
        shots = int(log_uniform(rng, 1e4, 1e8))
        counts = qcns.simulate(
            table,
            amplitude_noise=random_spectrum(rng, kind),
            shots=shots,
            realizations=64,
            seed=seed,
        )
        spectrum = reconstruct(table, counts)
        for estimator, found in verdicts(spectrum, spectrum.true_psd):
            totals[kind, estimator] += found
    return totals


def pooled(totals, *labels):
    return sum(found for key, found in totals.items() if set(labels) <= set(key))


def coverage(table, sheet, chances, device, runs):
    """How often a bin of `corrected` is within one standard error of the truth, at 10⁴ shots."""
    rng = np.random.default_rng(1)
    spectra = (
        reconstruct(table, counted(sheet, chances, 10**4, rng)).isel(estimator=-1)
        for _ in range(runs)
    )
    return np.mean([abs(found.psd - device.level) < found.psd_stderr for found in spectra])


@functools.cache
def oracle_study(runs):
    """As `qubit_study`, with exact probabilities from the master equation and its white noise."""
    totals = defaultdict(int)
    for seed in range(runs):
        rng, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
        case = random_qubit(rng)
        qubit, t2 = case["qubit"], case["t2_us"] / 1e6
        device = Device(
            level=case["amplitude_noise"][0]["level_per_hz"],
            t1=(qubit["t1_us"] or np.inf) / 1e6,
            t2_star=max(t2, 3e-6),
            detuning=(case["detuning_rad_per_us"] or 0) * 1e6,
            white_dephasing=log_uniform(rng, 0.01, 1) / (2 * t2),
            anharmonicity=2e6 * np.pi * (qubit["anharmonicity_mhz"] or np.inf),
            misread=tuple(case["readout_error"].values()),
            preparation_error=rng.uniform(0, 0.01),
        )
        with tempfile.TemporaryDirectory() as folder:
            anharmonicity = qubit["anharmonicity_mhz"] if rng.random() < 0.6 else None
            table = transmon_export(probes(family), folder, anharmonicity)
            sheet = read_sheet(Path(folder))
        counts = counted(sheet, device.probabilities(table, sheet), case["shots"], rng)
        plain = counts[(counts.probe != "idle") & (counts.sign == "+")]
        stated = {"readout_error": case["readout_error"], "t1_us": qubit["t1_us"]}
        spectra = [
            reconstruct(table, counts),
            reconstruct(table, plain, **stated),
            reconstruct(table, plain),
            reconstruct(table, plain[plain.axis == "z"]),
        ]
        for known, spectrum in zip(KNOWLEDGE, spectra, strict=True):
            for estimator, found in verdicts(spectrum, device.level):
                totals[family, known, estimator] += found
    return totals


FIT_BIN_MHZ = 0.05
FLOOR = flat(2e-11)
SLOPE = {
    "model": "power_law",
    "level_per_hz": 1e-10,
    "exponent": 1.3,
    "reference_mhz": 0.05,
    "low_cutoff_mhz": 0.005,
    "cutoff_mhz": 2.6,
}
LINE = {
    "model": "lorentzian",
    "level_per_hz": 1e-10,
    "center_mhz": 0.834,
    "width_mhz": 0.04,
    "cutoff_mhz": 2.6,
}


@functools.cache
def fit_probes():
    return qcns.probes("flat_top", samples=1000, dt_ns=20, frequencies=40)


def level_at(noise, hertz):
    """The config's formulas, written again."""
    megahertz, total = hertz / 1e6, 0
    for part in noise:
        shape = 1
        if part["model"] == "power_law":
            shape = (part["reference_mhz"] / np.maximum(megahertz, part["low_cutoff_mhz"])) ** part[
                "exponent"
            ]
        elif part["model"] == "lorentzian":
            shape = 1 / (1 + (2 * (megahertz - part["center_mhz"]) / part["width_mhz"]) ** 2)
        total = total + part["level_per_hz"] * shape * (megahertz < part["cutoff_mhz"])
    return total


_overlaps = {}


def exact_counts(table, noise, shots, rng):
    """Of an ideal qubit, by a plain sum of the filter times the noise over a long FFT."""
    key = (id(table), repr(noise))
    if key not in _overlaps:
        dt, length = float(table.time[1]), 2**21
        hertz = np.fft.rfftfreq(length, dt)
        weights = level_at(noise, hertz) * np.sinc(hertz * dt) ** 2 * dt / (2 * length)
        _overlaps[key] = [
            abs(np.fft.rfft(x, length)) ** 2 @ weights for x in table.rabi_rate.values
        ]
    kept = (1 + np.exp(-2 * np.array(_overlaps[key]))) / 2
    chances = np.stack([np.ones(len(kept)), kept, kept], axis=1).ravel()
    survived = rng.binomial(shots, chances) if rng else np.rint(shots * chances)
    rows = {"probe": table.probe.values.repeat(3), "axis": list("xyz") * len(kept)}
    return pd.DataFrame(rows | {"shots": shots, "survived": survived})


def fit(*arguments, **keywords):
    with warnings.catch_warnings(action="ignore", category=qcns.InputWarning):
        return qcns.fit(*arguments, **keywords, readout_error={})


def fit_study(runs):
    """From rough starts at 10⁶ shots: each run's errors in the six parameters, and their pulls."""
    truth = [FLOOR["level_per_hz"], SLOPE["level_per_hz"], SLOPE["exponent"]]
    truth += [LINE[key] for key in ("level_per_hz", "center_mhz", "width_mhz")]
    rng, found = np.random.default_rng(1), []
    for _ in range(runs):
        start = [
            FLOOR | {"level_per_hz": log_uniform(rng, 5e-12, 1e-10)},
            SLOPE
            | {"level_per_hz": log_uniform(rng, 2e-11, 5e-10), "exponent": rng.uniform(0.5, 2)},
            LINE
            | {"center_mhz": rng.uniform(0.72, 0.95), "width_mhz": log_uniform(rng, 0.005, 0.2)},
        ]
        counts = exact_counts(fit_probes(), [FLOOR, SLOPE, LINE], 10**6, rng)
        result = fit(fit_probes(), counts, amplitude_noise=start)
        found.append([result.value.values[:6] - truth, result.stderr.values[:6]])
    errors, stderr = np.swapaxes(found, 0, 1)
    return errors, errors / stderr


def invented_lines(runs):
    """In how many runs on a flat spectrum the proposed model has a line."""
    rng = np.random.default_rng(1)
    counts = (
        exact_counts(fit_probes(), [FLOOR], int(log_uniform(rng, 1e4, 1e6)), rng)
        for _ in range(runs)
    )
    return sum("lorentzian" in fit(fit_probes(), rows).amplitude_noise.item() for rows in counts)


GOAL = {
    "max_frequency_hz": 1e6,
    "bin_width_hz": 1e5,
    "max_rabi_mhz": 3,
    "level_per_hz": 1e-11,
    "shots": 10**7,
    "t1_us": 100,
    "t2_us": 60,
    "readout_error": {"survived_as_lost": 0.02, "lost_as_survived": 0.04},
}


def plan_study(folder, runs):
    """For weak noise on a transmon: the plan's shots over those that plain calibrated probes need
    for the same RMS error, and the RMS scatter of its bins over their forecast.
    """
    rng, device = (
        np.random.default_rng(1),
        Device(GOAL["level_per_hz"], 100e-6, white_dephasing=100, misread=(0.02, 0.04)),
    )
    plan, plain = (
        qcns.plan(**GOAL),
        qcns.probes("calibrated", samples=1000, frequencies=10, max_rabi_mhz=3),
    )
    scatters = []
    for name, probes in (("plan", plan), ("plain", plain)):
        table = qcns.export(probes, folder / name, references=True)
        sheet = read_sheet(folder / name)
        shots, chances = (
            sheet.shots.fillna(GOAL["shots"] // len(sheet)).astype(int),
            device.probabilities(table, sheet),
        )
        spectra = [
            reconstruct(table, counted(sheet, chances, shots, rng)).psd[-1] for _ in range(runs)
        ]
        scatters.append(np.var(spectra, axis=0, ddof=1).mean())
    return scatters[0] / scatters[1], np.sqrt(scatters[0] / (plan.forecast_stderr.values**2).mean())


def main():
    qubits, exact, spectra = qubit_study(500), oracle_study(200), spectrum_study(1000)
    groups = [
        (f"{name}, {x}", totals, x)
        for name, totals in (("Monte Carlo", qubits), ("master equation", exact))
        for x in (*FAMILIES, *KNOWLEDGE)
    ]
    for name, totals, label in groups + [(kind, spectra, kind) for kind in dict(spectra.keys())]:
        for estimator in ("log_ratio", "corrected"):
            bins, clear, missed = pooled(totals, label, estimator)
            print(
                f"{name}, {estimator}: {clear} of {bins} bins have no flag, and {missed} of "
                "those miss"
            )
    errors, pulls = fit_study(150)
    print(
        f"Fits: the exponent within {abs(errors[:, 2]).max():.3f}, the centre within "
        f"{abs(errors[:, 4]).max() / FIT_BIN_MHZ:.4f} bins"
    )
    print(
        f"Fits: {(abs(pulls) < 1).mean():.1%} within one error; {invented_lines(200)} "
        "invented lines in 200"
    )
    with tempfile.TemporaryDirectory() as folder:
        print(
            "Plan: {:.3f} of the shots, and scatter {:.3f} of the forecast".format(
                *plan_study(Path(folder), 200)
            )
        )


if __name__ == "__main__":
    main()
