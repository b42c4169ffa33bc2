"""A budget for each data set of a result of `by`."""

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.cli import main
from tests.gates.qubits import CASES, SQUARE, TRANSMON, curve, drag, exponentials, reconstruct
from tests.released.test_version_4 import V4

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
TIMES = {
    "good": {"t1": 200e-6, "echo": 300e-6},
    "$noisy$": {"t1": 150e-6, "echo": 15e-6},
    "short": {"t1": 30e-6, "echo": 50e-6},
}


@pytest.fixture(scope="module")
def tables():
    rng = np.random.default_rng(0)
    tables = {name: exponentials(times, rng, qubit=name) for name, times in TIMES.items()}
    for name in ("good", "short"):

        def decay(time, t2=TIMES[name]["echo"]):
            return time / t2 + (time / 20e-6) ** 2

        tables[name] = pd.concat([tables[name], curve("ramsey", decay, 40e-6, rng, qubit=name)])
    return tables


@pytest.fixture(scope="module")
def chip(tables):
    broken = tables["good"][:2].assign(qubit="broken")
    return reconstruct(pd.concat([*tables.values(), broken]), by="qubit")


def test_each_qubit_has_the_budget_that_it_has_alone(chip, tables):
    found = qcns.budget(chip, *drag(), qubit={"anharmonicity_mhz": -250})
    assert found.contribution.dims == ("qubit", "cause")
    for name, table in tables.items():
        result = reconstruct(table.drop(columns="qubit"))
        alone = qcns.budget(result, *drag(), qubit={"anharmonicity_mhz": -250})
        for variable in ("error", "error_stderr", "contribution", "coherence_limit"):
            np.testing.assert_allclose(found[variable].sel(qubit=name), alone[variable], rtol=1e-6)
    assert found.error.sel(qubit="broken").isnull()
    assert "at least 5 sequences" in found.failure.sel(qubit="broken").item()


def test_bins_that_only_other_qubits_have_change_nothing(chip, tables):
    def without_constrained_bins(result):
        return result.assign(dephasing_psd_stderr=result.dephasing_psd_stderr + np.inf)

    alone = reconstruct(tables["short"].drop(columns="qubit"))
    results = map(without_constrained_bins, (chip.sel(qubit="short"), alone))
    in_chip, expected = (qcns.budget(x, [0], 5e-6).error.item() for x in results)
    assert in_chip == pytest.approx(expected)


def test_the_summary_and_the_plot_put_the_worst_first(chip, tmp_path, capsys):
    chip.to_netcdf(tmp_path / "chip.nc")
    words = [f"{tmp_path}/chip.nc", "--gate", f"{CASES}/gates/square.csv"]
    for _ in range(2):  # The second run replaces the first one's files
        assert main(["budget", *words, "--out", f"{tmp_path}/budget.nc"]) == 0
    said = capsys.readouterr()
    lines = said.out.splitlines()
    assert lines[1].startswith("  1. qubit=$noisy$")
    assert "led by dephasing" in lines[1]
    assert lines[2].startswith("  2. qubit=short")
    assert "led by relaxation" in lines[2]
    assert lines[4].startswith("  No budget for qubit=broken")
    assert "nothing measured their slow dephasing: qubit=$noisy$." in said.out
    assert "there is no budget for qubit=broken" in said.err

    ranking = qcns.plot(tmp_path / "budget.nc").axes[0]
    names = [label.get_text() for label in ranking.get_yticklabels()]
    assert names == [r"qubit=\$noisy\$ *", "qubit=short", "qubit=good"]
    assert "qubit=broken" in ranking.get_title(loc="left")
    assert qcns.plot(xarray.load_dataset(tmp_path / "budget.nc").sel(qubit="short")).axes


def test_several_gates_and_a_shared_result_count_for_every_qubit(chip):
    gates = {"drag": drag()[0], "plain": drag(0)[0]}
    found = qcns.budget([chip, V4 / "spectrum.nc"], gates, 1e-9, qubit=TRANSMON)
    found = found.drop_sel(qubit="broken")
    assert found.error.dims == ("qubit", "probe")
    assert (found.error.diff("probe") > 1e-3).all()
    assert found.contribution.sel(cause="amplitude_noise").notnull().all()


def test_two_results_of_by_are_matched_by_their_labels(tables):
    every = pd.concat(tables.values())
    of_t1 = reconstruct(every[every.sequence == "t1"], by="qubit")
    echoes = every[(every.sequence == "echo") & (every.qubit != "good")]
    of_echo = reconstruct(echoes, by="qubit").isel(qubit=[1, 0])
    found = qcns.budget([of_echo, of_t1], *SQUARE)
    for name, times in TIMES.items():
        t2 = 2 * times["t1"] if name == "good" else times["echo"]
        limit = SQUARE[1] * (1 / (6 * times["t1"]) + 1 / (3 * t2))
        assert found.error.sel(qubit=name).item() == pytest.approx(limit, rel=0.03)


def test_a_qubit_that_does_not_outlast_the_gate_does_not_stop_the_others(chip):
    found = qcns.budget(chip, qcns.sequences("ramsey", duration_s=160e-6))
    assert found.error.sel(qubit="good").notnull()
    assert "nothing of the qubit's state is left" in found.failure.sel(qubit="short").item()
    with pytest.raises(qcns.InputError, match="no data set has a budget"):
        qcns.budget(chip, qcns.sequences("ramsey", duration_s=1))


@pytest.mark.parametrize("name", ["days_spectrum", "days_fit"])
def test_many_days_of_format_version_4_give_a_budget_each(name):
    found = qcns.budget(V4 / f"{name}.nc", *SQUARE)
    assert found.error.dims == ("qubit", "day")
    assert found.error.notnull().sum() == 3


def test_the_noise_alone_needs_one_data_set(chip):
    with pytest.raises(qcns.InputError, match="Choose one with sel"):
        qcns.gate_error(chip, *SQUARE)
