"""Simulated labs that share no code with qcns, and seeded studies of qcns on their data."""

from tests.studies.bin_studies import (
    FAMILIES,
    coverage,
    oracle_study,
    pooled,
    qubit_study,
    spectrum_study,
)
from tests.studies.common import fit, flat, plus_rows, probes, transmon_export
from tests.studies.fit_studies import FIT_BIN_MHZ, fit_probes, fit_study, invented_lines
from tests.studies.known_spectra import exact_counts, level_at
from tests.studies.plan_studies import GOAL, plan_study

__all__ = [
    "FAMILIES",
    "FIT_BIN_MHZ",
    "GOAL",
    "coverage",
    "exact_counts",
    "fit",
    "fit_probes",
    "fit_study",
    "flat",
    "invented_lines",
    "level_at",
    "oracle_study",
    "plan_study",
    "plus_rows",
    "pooled",
    "probes",
    "qubit_study",
    "spectrum_study",
    "transmon_export",
]
