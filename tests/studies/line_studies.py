"""Seeded studies of the checks of the drive line, on the lab of line.py.

./run python -m tests.studies.line_studies prints the figures of the manual.
"""

import functools
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

import qcns
from qcns.lab.formats import FORMATS
from tests.studies.common import log_uniform, reconstruct
from tests.studies.line import Lab
from tests.studies.oracle import read_sheet

LEVELS = {"loud": 1e-11, "quiet": 1e-13}
FAULTS = {
    "none": {},
    "decay under the drive": {"extra_decay": 0.05},
    "reset by waiting": {"reset_in_t1": 3},
    "wandering T1": {"t1_wander": 0.15},
    "compression": {"compression": 0.05},
    "gain": {"gain": 1.03},
    "second harmonic": {"harmonic_dbc": -70},
    "carrier leak": {"leak_dbc": -90},
    "truncating DAC": {"truncating_bits": 14},
    "AC coupling": {"ac_coupling_hz": 10},
}
BOUNDED_FAULTS = {  # which the checks bound, and do not remove
    "decay that grows with the power": {"decay_at_full_power": 0.15},
    "loss at full power": {"loss_at_full_power": 100},
}
QUIET_GOAL = {
    "max_frequency_hz": 1e6,
    "bin_width_hz": 1e5,
    "max_rabi_mhz": 10,
    "level_per_hz": LEVELS["quiet"],
    "shots": 2 * 10**8,
    "t1_us": 100,
    "t2_us": 100,
    "readout_error": {"survived_as_lost": 0.01, "lost_as_survived": 0.02},
}


@functools.cache
def probes(noise, checks=True):
    if noise == "loud":
        return qcns.probes("flat_top", samples=1000, dt_ns=20, frequencies=36)
    return qcns.plan(**QUIET_GOAL, checks=checks)


def exported(table, **options):
    """The table as it is played, and its sheet.

    The lab plays the table, so the probes' files stay empty. Their text is most of a study's time.
    """
    without_samples = replace(FORMATS["csv"], text=lambda pulse: "")
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
        mock.patch.dict(FORMATS, csv=without_samples),
    ):
        return qcns.export(table, folder, **options), read_sheet(Path(folder))


def spread(sheet, total):
    """The plan's shots, or else equal ones with a quarter for each cross row."""
    if sheet.shots.notna().all():
        return sheet.shots
    weight = np.where(sheet.axis == sheet.get("measure", sheet.axis), 1, 0.25)
    return total * weight / weight.sum()


def measured(lab, table, rng, total=2.5e8, checks=True, **options):
    """The corrected spectrum, from a second run with --drive if the first one asks for it."""
    drive = None
    for _ in range(2):
        played, sheet = exported(table, checks=checks, references=True, drive=drive, **options)
        drive = reconstruct(played, lab.run(played, sheet, spread(sheet, total), rng))
        if "--drive" not in drive.diagnosis.item():
            break
    return drive.sel(estimator="corrected")


def mixture(rng):
    """Each fault is there more often than not, at up to one and a half times its size above."""

    def size():
        return rng.uniform(0.3, 1.5) * (rng.random() < 0.7)

    return {
        "extra_decay": 0.05 * size() * rng.choice([-1, 1]),
        "reset_in_t1": 3 / (size() + 1e-9),
        "t1_wander": 0.15 * size(),
        "compression": 0.05 * size(),
        "gain": 1 + 0.03 * size() * rng.choice([-1, 1]),
        "harmonic_dbc": -70 + 20 * np.log10(size() + 1e-9),
        "leak_dbc": -90 + 20 * np.log10(size() + 1e-9),
        "truncating_bits": 14 * (rng.random() < 0.5),
        "ac_coupling_hz": 10 * size(),
        "detuning": 2e4 * size(),
        "one_over_f": rng.random() < 0.5,
    }


def score(spectra, level):
    """The share of bins with no flag, the share of those that miss, and their median error."""
    psd, stderr, systematic, flags = (
        np.concatenate([x[name].values for x in spectra])
        for name in ("psd", "psd_stderr", "psd_systematic", "bin_flags")
    )
    error, clear = abs(psd - level), flags == 0
    missed = error > np.maximum(3 * np.hypot(stderr, systematic), 0.05 * level)
    if not clear.any():
        return 0.0, np.nan, np.nan
    return clear.mean(), missed[clear].mean(), np.median(error[clear]) / level


def study(noise, fault, runs, checks=True):
    rngs, table = [np.random.default_rng(seed) for seed in range(runs)], probes(noise, checks)
    full_scale = float(table.rabi_rate.max())
    faults = ((FAULTS | BOUNDED_FAULTS).get(fault, mixture(rng)) for rng in rngs)
    labs = [Lab(LEVELS[noise], full_scale=full_scale, **x) for x in faults]
    spectra = [
        measured(lab, table, rng, checks=checks) for lab, rng in zip(labs, rngs, strict=True)
    ]
    return score(spectra, LEVELS[noise])


def all_at_once(runs):
    """Unflagged bins and their misses, with each fault at a size from harmless to ruinous.

    The line has a stated low-pass, and the planned bins have a spur in one of them.
    """
    clear = missed = 0
    for seed in range(runs):
        rng, noise = np.random.default_rng([seed, 25]), list(LEVELS)[seed % 2]
        table, level = probes(noise), LEVELS[noise]
        bandwidth = log_uniform(rng, 3e6, 1e8)
        spur = rng.uniform(2e5, 9e5), 2e5 * level * log_uniform(rng, 0.03, 30) * (noise == "quiet")
        lab = Lab(
            level,
            full_scale=float(table.rabi_rate.max()),
            decay_at_full_power=log_uniform(rng, 0.003, 1),
            loss_at_full_power=log_uniform(rng, 1, 1000),
            slow_noise=log_uniform(rng, 1e-4, 0.02),
            bandwidth_hz=bandwidth,
            spur=spur,
        )
        found = measured(lab, table, rng, bandwidth_mhz=bandwidth / 1e6)
        truth = level + np.histogram([spur[0]], found.edge)[0] * spur[1] / 2e5
        error, total = abs(found.psd - truth), np.hypot(found.psd_stderr, found.psd_systematic)
        clear += int((found.bin_flags == 0).sum())
        missed += int(
            ((found.bin_flags == 0) & (error > np.maximum(3 * total, 0.05 * truth))).sum()
        )
    return clear, missed


def main():
    print("All at once: {} bins with no flag, {} miss".format(*all_at_once(24)), flush=True)
    for fault in [*FAULTS, "mixture", *BOUNDED_FAULTS]:
        for noise in LEVELS:
            for checks in (False, True):
                found = study(noise, fault, 12 if fault == "mixture" else 3, checks)
                text = "{:.0%} with no flag, {:.1%} of them miss, median error {:.1%}".format(
                    *found
                )
                print(f"{fault}, {noise}, {'with' if checks else 'no'} checks: {text}", flush=True)


if __name__ == "__main__":
    main()
