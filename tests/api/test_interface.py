"""The public functions as a notebook uses them."""

import inspect
import re

import pytest
import xarray

import qcns
from qcns.cli import main
from tests.workflow.runs import ROOT

GRID = {"samples": 500, "dt_ns": 20, "frequencies": 10}
FUNCTIONS = (
    "probes",
    "sequences",
    "filter_functions",
    "simulate",
    "reconstruct",
    "export",
    "plot",
    "fit",
    "plan",
    "gate_error",
)
pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


@pytest.fixture(scope="module")
def datasets():
    table = qcns.probes("flat_top", **GRID, anharmonicity_mhz=-225)
    counts = qcns.simulate(table, qubit={"t1_us": 50}, shots=10**6, realizations=64, seed=3)
    spectrum = qcns.reconstruct(table, counts)
    return {
        "table": table,
        "played": qcns.export(table),
        "filters": qcns.filter_functions(table),
        "counts": counts,
        "spectrum": spectrum,
        "fit": qcns.fit(table, counts),
        "plan": qcns.plan(
            max_frequency_hz=1e6, bin_width_hz=2e5, max_rabi_mhz=5, level_per_hz=1e-10, shots=10**6
        ),
        "sequences": (
            sequences := qcns.sequences(pulses=[[1], [8]], duration_s=[1e-5, 2e-5, 4e-5])
        ),
        "their filters": qcns.filter_functions(sequences),
        "curves": (curves := qcns.simulate(sequences, t2_us=20, shots=1000)),
        "their spectrum": qcns.reconstruct(sequences, curves),
        "gate": qcns.gate_error(spectrum, [1e6], 3e-6),
    }


def test_each_dataset_has_units_and_provenance_and_can_be_saved_and_plotted(datasets, tmp_path):
    for name, dataset in datasets.items():
        assert all({"units", "long_name"} <= set(x.attrs) for x in dataset.variables.values())
        assert (dataset.attrs["seed"] == 3) == (name in ("counts", "spectrum", "fit", "gate"))
        dataset.to_netcdf(path := tmp_path / f"{name}.nc")
        xarray.testing.assert_identical(xarray.load_dataset(path), dataset)
        assert qcns.plot(path)._repr_png_().startswith(b"\x89PNG")


def test_saved_datasets_work_in_the_commands_with_equal_numbers(datasets, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    qcns.export(datasets["table"], format="awg")
    assert not list(tmp_path.iterdir())
    for name in ("table", "counts"):
        datasets[name].to_netcdf(f"{name}.nc")
    assert (
        main(
            [
                "reconstruct",
                "--waveforms",
                "table.nc",
                "--measurements",
                "counts.nc",
                "--out",
                "s.nc",
            ]
        )
        == 0
    )
    assert main(["export", "table.nc", "--format", "csv", "--out", "out"]) == 0
    xarray.testing.assert_equal(xarray.load_dataset("s.nc"), datasets["spectrum"])
    xarray.testing.assert_identical(xarray.load_dataset("out/waveforms.nc"), datasets["played"])
    assert xarray.load_dataset("s.nc").seed == 3


def test_a_selection_of_probes_or_of_an_estimator_still_works(datasets):
    table, counts = datasets["table"], datasets["counts"]
    assert qcns.reconstruct(table.sel(probe=slice(1, 5)), counts).sizes["probe"] == 5
    assert qcns.reconstruct(table, counts.sel(probe=slice(1, 5))).probe_flags[-1, 5:].all()
    assert qcns.simulate(table.sel(probe=3), realizations=4).sizes["probe"] == 1
    assert qcns.gate_error(datasets["spectrum"].sel(estimator="corrected"), [1e6], 3e-6).equals(
        datasets["gate"]
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: qcns.probes("flattop"), "did you mean 'flat_top'"),
        (lambda _: qcns.probes(None), "family"),
        (lambda _: qcns.probes("dpss", samples=-5), "samples: must be at least 16"),
        (lambda _: qcns.probes("dpss", samples=100), "Nyquist"),
        (lambda _: qcns.probes("flat_top", max_rabi_mhz=1), "highest possible frequency"),
        (lambda d: qcns.simulate(d["table"], qubit={"t1": 5}), "did you mean 't1_us'"),
        (lambda d: qcns.simulate(d["table"], t2_us=[4, 5]), "t2_us"),
        (lambda d: qcns.simulate(d["table"], amplitude_noise="white"), "amplitude_noise"),
        (
            lambda d: qcns.simulate(
                d["table"], dephasing_noise=[{"model": "flat", "cutoff_mhz": 1}]
            ),
            "Set t2_us",
        ),
        (lambda d: qcns.simulate(d["counts"]), "needs the variables rabi_rate"),
        (lambda d: qcns.simulate(d["table"].rabi_rate.values), "must be an xarray.Dataset"),
        (lambda d: qcns.simulate([]), "at least one"),
        (lambda d: qcns.reconstruct(d["table"], d["counts"], bin_width_hz=0), "bin_width_hz"),
        (lambda d: qcns.reconstruct(d["table"], d["counts"], bin_width_hz=1), "the limit is 4,000"),
        (lambda d: qcns.reconstruct(d["table"], d["counts"], t1_us=1e-4), "Give it in µs"),
        (lambda d: qcns.reconstruct(d["table"], d["spectrum"]), "counts"),
        (lambda d: qcns.reconstruct(d["table"], "nothing.csv"), "nothing.csv"),
        (lambda d: qcns.export(d["table"], format="wav"), "format"),
        (lambda d: qcns.export([d["table"], d["plan"]]), "same samples"),
        (lambda d: qcns.filter_functions(d["table"], frequency_hz="high"), "frequency_hz"),
        (lambda d: qcns.gate_error(d["table"], [1], 1), "lacks the variable"),
        (lambda d: qcns.gate_error(d["spectrum"], [1e6], 30), "Give dt in s"),
        (lambda d: qcns.plot(xarray.Dataset()), "holds no"),
    ],
)
def test_a_bad_argument_is_an_input_error(datasets, call, message):
    with pytest.raises(qcns.InputError, match=message):
        call(datasets)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_documents_its_arguments_with_an_example(name):
    function = getattr(qcns, name)
    text = function.__doc__ + qcns.reconstruct.__doc__ * (name == "fit")
    assert [
        x for x in inspect.signature(function).parameters if not re.search(rf"\b{x}\b", text)
    ] == []
    assert f"qcns.{name}(" in function.__doc__
    assert f"`{name}(" in (ROOT / "docs/python.md").read_text()
