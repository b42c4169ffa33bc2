import os
import subprocess
import sys

import numpy as np
import pytest

from qcns.simulation.kernels import trigonometric_kernel

MODULE = """
import sys
import numpy as np
from qcns.compiling import CompiledLoop

FACTOR = {factor}

@CompiledLoop
def scaled(value: float) -> float:
    return FACTOR * value

@CompiledLoop
def total(values: np.ndarray, row: int) -> float:
    result = 0.0
    for value in values[row]:
        result += scaled(value)
    return result

if __name__ == "__main__":
    print(total(np.arange(6.0).reshape(2, 3), 1), "numba" in sys.modules)
"""


def run(folder, factor, **environment):
    (folder / "loops.py").write_text(MODULE.format(factor=factor))
    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "home"), **environment}
    environment.pop("PYTHONPYCACHEPREFIX", None)
    command = [sys.executable, "loops.py"]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


def test_stored_code_runs_without_numba_until_a_constant_of_a_callee_changes(tmp_path):
    assert run(tmp_path, 2) == ["24.0", "True"]
    assert run(tmp_path, 2) == ["24.0", "False"]
    assert run(tmp_path, 3) == ["36.0", "True"]


@pytest.mark.slow
def test_damaged_code_is_never_run(tmp_path):
    run(tmp_path, 2)
    (stored,) = tmp_path.glob("__pycache__/*.o")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert run(tmp_path, 2) == ["24.0", "True"]
    assert run(tmp_path, 2) == ["24.0", "False"]


@pytest.mark.slow
def test_where_the_package_cannot_be_written_the_users_cache_serves_or_none(tmp_path):
    (tmp_path / "__pycache__").touch()
    assert run(tmp_path, 2, XDG_CACHE_HOME=str(tmp_path / "__pycache__")) == ["24.0", "True"]
    assert run(tmp_path, 2) == ["24.0", "True"]
    assert run(tmp_path, 2) == ["24.0", "False"]


@pytest.mark.slow
def test_code_that_needs_numba_runs_but_is_not_stored(tmp_path):
    assert run(tmp_path, 2, NUMBA_BOUNDSCHECK="1") == ["24.0", "True"]
    assert not list(tmp_path.rglob("*.o"))


def test_an_array_with_gaps_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        trigonometric_kernel(np.zeros((1, 256)), np.zeros((1, 8))[:, ::2], np.zeros((4, 128)))
