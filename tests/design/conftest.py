"""The bases and the constraints of the small design problem."""

import pytest

from qcns.design.bases import dpss_bases
from qcns.design.constraints import prune_frequencies
from tests.design.small_problem import DT, PROBES, SAMPLES, SEED


@pytest.fixture(scope="module")
def bases():
    return dpss_bases(SAMPLES, DT, 1, 3)


@pytest.fixture(scope="module")
def constraints(bases):
    return prune_frequencies(bases, PROBES, 0.1, SEED)
