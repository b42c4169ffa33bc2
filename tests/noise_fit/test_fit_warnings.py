"""A fit of a noise model does not repeat the warnings that concern only the spectrum's bins."""

import warnings

import pandas as pd

import qcns
from qcns.api.data_sets import analyse
from qcns.api.measured import Task
from qcns.api.outputs import csv_of
from qcns.config.analysis import Analysis
from qcns.datasets.survey import Survey

NO_BIN = "no bin of the spectrum is constrained"
# An echo that barely decays constrains no bin.
ECHO = pd.DataFrame(
    {
        "sequence": "echo",
        "duration_us": range(1, 21),
        "coherence": [1 - 1e-4 * time + 0.01 * (-1) ** time for time in range(1, 21)],
        "stderr": 0.01,
    }
)


def result_for(start):
    with warnings.catch_warnings(action="ignore", category=qcns.InputWarning):
        return analyse(Task.of([], ECHO, Analysis().model_dump(), start), ECHO, 1)


def test_only_the_spectrum_warns_that_no_bin_is_constrained():
    assert NO_BIN in " ".join(result_for(start=None).warnings())
    fit = result_for(start={})
    assert NO_BIN in fit.diagnosis
    assert NO_BIN not in " ".join(fit.warnings())
    assert NO_BIN not in csv_of(Survey.of({"qubit": ["a"]}, [fit]))
