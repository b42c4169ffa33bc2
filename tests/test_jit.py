"""The compiled loops: their cache is never stale, and they run without it or the compiler."""

import ast
import os
import shutil
import sys

import pytest

from tests.nodes import over_quota, without_account
from tests.workflow.runs import ROOT, call

SCRIPT = """
import numpy as np, qcns
from qcns.qubit import Qubit
from qcns.simulation.bloch import BlochPropagator
assert np.allclose(qcns.propagate([[np.pi / 8] * 8], 1, [[0]] * 8, [[0]] * 8), [[0, -1j], [-1j, 0]])
assert len(qcns.prune_constraints([[1.0], [0.5], [-1.0]], 0.1, seed=0)) == 2
noise = np.zeros((4, 64))
flipped = BlochPropagator(np.full((1, 4), np.pi / 4), None, 1, Qubit()).survival(noise, noise)
assert np.allclose(flipped[:3, 0, 0], [1, 0, 0])
print(qcns.__file__)
"""
DIVISION = """
from jit import compiled

@compiled
def inverse(x):
    return 1 / x

print(f"{inverse(0.0)}, after {inverse.stats.cache_hits.total()} loads from the cache")
"""
SCALING = """
import sys
from qcns.jit import compiled

@compiled
def scaled(x):
    return 2 * x

print(f"{scaled(eval(sys.argv[1]))}, after {scaled.stats.cache_hits.total()} loads")
"""


@pytest.fixture
def scale(tmp_path):
    """Runs a loop in a new process, whose cache is a folder of `tmp_path`."""
    (tmp_path / "loop.py").write_text(SCALING)

    def run(number="1", cache="cache", **node):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)} | node
        return call([sys.executable, "loop.py", number], cwd=tmp_path, env=environment).strip()

    return run


def test_the_loops_run_as_plain_python():
    call([sys.executable, "-c", SCRIPT], env=os.environ | {"NUMBA_DISABLE_JIT": "1"})


@pytest.mark.slow
def test_the_loops_run_where_no_cache_can_be_written(tmp_path):
    """A file in the place of each folder stops root too, which permissions do not."""
    shutil.copytree(
        ROOT / "src/qcns", tmp_path / "qcns", ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in ("qcns/simulation/__pycache__", "qcns/design/__pycache__", "home"):
        (tmp_path / folder).touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    assert str(tmp_path) in call(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=os.environ | homes
    )
    assert not list(tmp_path.rglob("*.nbi"))


def test_an_edit_to_the_compilers_options_renews_the_cache(tmp_path):
    options = (ROOT / "src/qcns/jit.py").read_text()
    (tmp_path / "loop.py").write_text(DIVISION)

    def divide_by_zero(jit, *, succeeds=True):
        (tmp_path / "jit.py").write_text(jit)
        return call([sys.executable, "-B", "loop.py"], cwd=tmp_path, succeeds=succeeds)

    assert divide_by_zero(options) == "inf, after 0 loads from the cache\n"
    assert divide_by_zero(f"# A comment\n{options}") == "inf, after 1 loads from the cache\n"
    strict = options.replace('"error_model": "numpy"', '"error_model": "python"')
    assert "ZeroDivisionError" in divide_by_zero(strict, succeeds=False)


def test_a_full_quota_neither_stops_a_loop_nor_revives_its_old_code(tmp_path, scale):
    """Numba writes the small index first, which then names the data file of the old source."""
    full = over_quota(tmp_path, "*.nbc*")
    assert scale() == "2, after 0 loads"
    (tmp_path / "loop.py").write_text(SCALING.replace("2 * x", "3 * x"))
    assert scale(**full) == "3, after 0 loads"
    assert scale() == "3, after 0 loads"


@pytest.mark.slow
def test_a_user_with_no_account_gets_no_stray_cache(tmp_path):
    (tmp_path / "loop.py").write_text(SCALING)
    (tmp_path / "__pycache__").touch()
    call([sys.executable, "loop.py", "1"], cwd=tmp_path, env=without_account(tmp_path))
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.slow
def test_truncated_cache_files_are_replaced(tmp_path, scale):
    scale()
    for pattern in ("*.nbc", "*.nbi"):
        (file,) = tmp_path.rglob(pattern)
        os.truncate(file, file.stat().st_size // 2)
        assert scale() == "2, after 0 loads"
    assert scale() == "2, after 1 loads"


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        pytest.param({"NUMBA_CPU_NAME": "generic"}, "2", id="processor"),
        pytest.param({"number": "0.25"}, "0.5", id="signature", marks=pytest.mark.slow),
    ],
)
def test_jobs_that_fill_a_cold_cache_at_once_keep_their_own_code(tmp_path, scale, other, expected):
    """Neither job sees the other's files, so each gets an empty folder, and these are merged."""
    scale()
    scale(cache="other", **other)
    ours = {file.name for file in tmp_path.glob("cache/*/*")}
    theirs = {file.name for file in tmp_path.glob("other/*/*")}
    assert not ours & theirs
    shutil.copytree(tmp_path / "other", tmp_path / "cache", dirs_exist_ok=True)
    assert scale(**other) == f"{expected}, after 1 loads"


def test_no_loop_reads_a_name_from_another_file_of_qcns():
    """Numba would go on using its cached code after that file had changed."""
    checked = 0
    for path in ROOT.glob("src/qcns/**/*.py"):
        if "qcns.jit" not in path.read_text():
            continue
        nodes = list(ast.walk(ast.parse(path.read_text())))
        imports = [x for x in nodes if isinstance(x, ast.ImportFrom) and "qcns" in x.module]
        imported = {name.name for x in imports for name in x.names} - {"Array", "compiled"}
        for node in nodes:
            if isinstance(node, ast.FunctionDef) and "compiled" in ast.unparse(node).split('"""')[
                0
            ] + ast.unparse(node.body[-1]):
                names = {x.id for x in ast.walk(node) if isinstance(x, ast.Name)}
                assert not names & imported, (path.name, node.name)
                checked += 1
    assert checked > 10
