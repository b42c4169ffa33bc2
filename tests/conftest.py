import numpy as np
import pytest
from hypothesis import settings

from qcns.design.probes import ProbeGrid, dephasing_robust_probes, dpss_probes

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(2024)


@pytest.fixture(scope="session")
def paper_grid():
    return ProbeGrid(samples=10_000, dt=1e-8, frequencies=200, max_rabi=2e6 * np.pi * 5)


@pytest.fixture(scope="session")
def paper_probes(paper_grid):
    return {
        "dephasing_robust": dephasing_robust_probes(paper_grid),
        "dpss": dpss_probes(paper_grid),
    }
