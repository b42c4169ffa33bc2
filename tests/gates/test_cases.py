"""The command on gates that once gave a wrong answer. tests/readers has the requests for units."""

import numpy as np
import pandas as pd
import pytest
import xarray

from qcns.cli import main
from tests.gates.qubits import CASES

FLAGS = ["--t1-us", "100", "--anharmonicity-mhz", "-250"]


def run(folder, *words):
    assert main(["budget", *map(str, words), "--out", f"{folder}/budget.nc"]) == 0
    return xarray.load_dataset(folder / "budget.nc")


@pytest.mark.parametrize("name", ["drag", "i_and_q"])
def test_a_drag_pulse_is_led_by_relaxation(name, tmp_path, capsys):
    found = run(tmp_path, "--gate", CASES / f"gates/{name}.csv", *FLAGS)
    assert found.error.item() == pytest.approx(1.34e-4, abs=5e-7)
    said = capsys.readouterr()
    assert "The target is x180." in said.out
    assert "The largest cause is relaxation" in said.out
    assert "The coherence limit T/6T1 + T/3T2 is 1.33e-04" in said.out
    assert "DRAG" not in said.err


def test_the_right_quadrature_ranks_first_and_the_opposite_one_last(tmp_path, capsys):
    table = pd.read_csv(CASES / "gates/drag.csv")
    factors = {"opposite": -1, "none": 0, "right": 1}
    for name, factor in factors.items():
        changed = table.assign(**{"quadrature (MHz)": factor * table["quadrature (MHz)"]})
        changed.to_csv(tmp_path / f"{name}.csv", index=False)
    found = run(tmp_path, "--gate", *(tmp_path / f"{name}.csv" for name in factors), *FLAGS)
    np.testing.assert_allclose(found.error, [5.16e-3, 1.39e-3, 1.34e-4], rtol=0.004)
    assert "1. right: 1.34e-04 ± 1.3e-05 against x180" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["bare_quadrature", "bare_phase", "no_units"])
def test_a_gate_with_a_missing_unit_gets_no_answer(name, tmp_path, capsys):
    words = ["--gate", f"{CASES}/gates/{name}.csv", *FLAGS, "--out", f"{tmp_path}/budget.nc"]
    assert main(["budget", *words]) == 1
    assert "unit" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_three_curves_give_the_limit_and_what_is_left_without_relaxation(tmp_path, capsys):
    words = []
    for name in ("t1", "echo", "ramsey"):
        words += ["--measurements", f"{CASES}/decay/{name}.csv", f"sequence={name}"]
    assert main(["reconstruct", *words, "--out", f"{tmp_path}/curves.nc"]) == 0
    found = run(tmp_path, tmp_path / "curves.nc", "--gate", CASES / "gates/square.csv")
    assert found.error.item() == pytest.approx(4.7e-4, rel=0.02)
    said = capsys.readouterr().out
    assert "Without it, the error would be 2.0e-04." in said
    assert "42% of the estimate is extrapolated" in said


def test_the_command_takes_a_target_and_virtual_z(tmp_path, capsys):
    gate = ["--gate", CASES / "gates/drag.csv", *FLAGS]
    assert run(tmp_path, *gate, "--target", "y180").error.item() == pytest.approx(2 / 3)
    assert "misses the target, y180" in capsys.readouterr().err
    assert run(tmp_path, *gate, "--target", "Y-180", "--virtual-z").error.item() < 1.4e-4
    assert "The target is y-180, with a free rotation about z" in capsys.readouterr().out
    words = [*map(str, gate), "--target", "pi", "--out", f"{tmp_path}/budget.nc"]
    assert main(["budget", *words]) == 1
    assert "such as x180" in capsys.readouterr().err
