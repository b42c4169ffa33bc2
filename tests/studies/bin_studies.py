"""Seeded studies of the bins' errors and flags, on random qubits and random spectra."""

import functools
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import qcns
from tests.studies.common import (
    BIN_MHZ,
    DURATION_US,
    flat,
    log_uniform,
    plus_rows,
    probes,
    reconstruct,
    transmon_export,
)
from tests.studies.oracle import Device, counted, read_sheet

FAMILIES = ("flat_top", "calibrated", "dephasing_robust", "dpss", "optimized")
KNOWLEDGE = ("references", "stated", "nothing", "z alone")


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
