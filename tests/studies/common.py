"""The small probes, the noise and the quiet calls of qcns that the studies and tests share."""

import functools
import warnings

import numpy as np
import pandas as pd

import qcns

GRID = {"samples": 600, "dt_ns": 20, "frequencies": 24, "max_rabi_mhz": 5}
DURATION_US, BIN_MHZ = 12, 1 / 12
ALPHA = -2e6 * np.pi * 200  # the anharmonicity of the tests' transmon, in rad/s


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


def fit(*arguments, **keywords):
    with warnings.catch_warnings(action="ignore", category=qcns.InputWarning):
        return qcns.fit(*arguments, **keywords, readout_error={})
