"""The README's Python code and the notebooks in examples/ run."""

import re

import nbclient
import nbformat
import pytest

from tests.workflow.runs import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


def test_the_readmes_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    exec(code, names := {})
    assert names["spectrum"].median_error.sel(estimator="corrected") < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cpmg", "spectrum", "gate_error"])
def test_the_notebooks_run(name, tmp_path):
    notebook = nbformat.read(ROOT / f"examples/{name}.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
