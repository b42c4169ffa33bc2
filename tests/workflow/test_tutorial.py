import os
import re
import sys
import sysconfig

import numpy as np
import xarray

from tests.workflow.runs import ROOT, call


def test_the_tutorial_recovers_the_spectrum_that_was_simulated(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    blocks = re.findall(r"```bash\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    call(["bash", "-ec", "\n".join(blocks)], cwd=tmp_path, env={**os.environ, "PATH": path})

    folder = tmp_path / "tutorial"
    measured = xarray.load_dataset(folder / "spectrum.nc")
    xarray.testing.assert_identical(
        measured, xarray.load_dataset(folder / "results/measured/monday.nc")
    )
    (planned,) = folder.glob("results/spectra/calibrated/*.nc")
    found = measured.sel(estimator="log_ratio")
    pulls = (
        found.psd.values - xarray.load_dataset(planned).true_psd.values
    ) / found.psd_stderr.values
    assert 0.6 < np.sqrt(np.mean(pulls**2)) < 1.5

    # The example is what its script makes, and new counts are noticed even with an old date.
    example = (ROOT / "examples/simulated_counts.csv").read_text()
    remade = call([sys.executable, ROOT / "examples/simulate_counts.py"], cwd=folder)
    counts = (
        np.loadtxt(text.splitlines()[2:], delimiter=",", usecols=3) for text in (example, remade)
    )
    np.testing.assert_allclose(*counts, rtol=0.03)
    assert example.startswith("# Simulated")
    (folder / "awg/counts.csv").write_text(example + "1,y,100,90\n")
    os.utime(folder / "awg/counts.csv", (1, 1))
    assert "reconstruct_measured" in call(
        [sys.executable, "-m", "qcns", "run", "-n", "measured"], cwd=folder
    )
