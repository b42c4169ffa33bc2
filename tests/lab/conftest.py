import numpy as np
import pytest

from qcns.cli import main
from qcns.design.probes import ProbeGrid, calibrated_probes


@pytest.fixture(scope="session")
def probes():
    """Twenty probes of 10 µs, in 500 steps."""
    return calibrated_probes(ProbeGrid(500, 2e-8, 20, 2e6 * np.pi * 5))


@pytest.fixture
def qcns_command(tmp_path, monkeypatch, capsys, probes):
    """Run the command in a folder that holds the probes as table.nc: its exit code and output."""
    monkeypatch.chdir(tmp_path)
    probes.save("table.nc")

    def run(line):
        code = main(line.split())
        return code, "".join(capsys.readouterr())

    return run
