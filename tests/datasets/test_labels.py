"""A dataset means what its labels say, however a user has sorted, transposed or selected it."""

import itertools
import json
import zlib
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.readers.waveforms.files import read_waveforms
from tests.released.test_version_2 import V2
from tests.studies.common import flat

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
GRID = {"samples": 200, "dt_ns": 25, "frequencies": 6}
PULSE = ([1e6], 3e-6)


@pytest.fixture(scope="module")
def data():
    tables = [qcns.probes(name, **GRID) for name in ("flat_top", "spin_lock")]
    table = qcns.export(tables, references=True)
    counts = simulate(table)
    return {
        "table": table,
        "counts": counts,
        "own counts": counts[["survived"]].assign(shots=counts.shots),
        "spectrum": qcns.reconstruct(table, counts),
        "fit": qcns.fit(table, counts),
        "filters": qcns.filter_functions(table),
        "gate": qcns.gate_error(qcns.reconstruct(table, counts), *PULSE),
        "plan": qcns.plan(
            max_frequency_hz=1e6, bin_width_hz=5e5, max_rabi_mhz=3, level_per_hz=1e-10, shots=10**6
        ),
    }


def simulate(table, noise=None):
    noise = [flat(2e-10)] if noise is None else noise
    return qcns.simulate(table, amplitude_noise=noise, t2_us=30, shots=10**5, realizations=8)


def drawn(dataset):
    """The points of every curve, in no particular order."""
    panels = qcns.plot(dataset).axes
    points = [line.get_xydata() for axes in panels for line in axes.lines]
    bars = [bar.get_width() for bar in panels[0].patches] if "infidelity" in dataset else []
    values = np.concatenate([np.sort(np.ravel(x).astype(float)) for x in points + bars])
    return xarray.Dataset({"values": ("point", values)})


def sheet(table, folder):
    qcns.export(table, folder, references=True)
    return pd.read_csv(folder / "counts.csv").to_xarray()


# For each dataset, the calls that take it
CALLS = {
    "table": [
        lambda x, data, _: simulate(x),
        lambda x, data, _: qcns.reconstruct(x, data["counts"]),
        lambda x, data, _: qcns.filter_functions(x),
        lambda x, data, _: qcns.export([x, data["table"]]),
        lambda x, data, folder: sheet(x, folder),
    ],
    "counts": [
        lambda x, data, _: qcns.reconstruct(data["table"], x),
        lambda x, data, _: qcns.fit(data["table"], x, amplitude_noise=[flat(1e-10)]),
    ],
    "own counts": [lambda x, data, _: qcns.reconstruct(data["table"], x)],
    "spectrum": [lambda x, data, _: qcns.gate_error(x, *PULSE)],
    "fit": [
        lambda x, data, _: qcns.gate_error(x, *PULSE),
        lambda x, data, _: simulate(data["table"], x),
    ],
    "plan": [lambda x, data, folder: sheet(x, folder)],
    "filters": [],
    "gate": [],
}


def components(fit):
    return pd.DataFrame(json.loads(fit.amplitude_noise.item()))


def calls_of(name):
    return CALLS[name] + [lambda x, data, _: drawn(x)] * (name != "own counts")


@pytest.mark.parametrize("name", CALLS)
def test_any_reordering_or_transposition_gives_the_same_result(data, name, rng, tmp_path):
    for call in calls_of(name):
        expected = call(dataset := data[name], data, tmp_path)
        for _ in range(2):
            mixed = dataset.isel({x: rng.permutation(n) for x, n in dataset.sizes.items()})
            found = call(mixed.transpose(*rng.permutation(list(dataset.dims))), data, tmp_path)
            if "psd_correlation" in found:  # which is stored in single precision
                found["psd_correlation"] = expected.psd_correlation
            if "amplitude_noise" in found:  # whose numbers are text, with every digit
                pd.testing.assert_frame_equal(components(found), components(expected), atol=0)
                found["amplitude_noise"] = expected.amplitude_noise
            xarray.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-25)


@pytest.mark.parametrize("name", CALLS)
def test_any_selection_gives_a_result_or_an_input_error(data, name, rng, tmp_path):
    for call, (dimension, size) in itertools.product(calls_of(name), data[name].sizes.items()):
        picks = [slice(1, None), rng.integers(size), slice(0, 0), rng.integers(size, size=3)]
        for pick in picks[:: 1 if call in CALLS[name] else 3]:
            with suppress(qcns.InputError):
                assert call(data[name].isel({dimension: pick}), data, tmp_path).variables


@pytest.mark.parametrize("released", [False, True])
def test_the_gate_errors_of_two_bands_add_up_to_that_of_the_whole(data, released):
    whole = xarray.load_dataset(V2 / "spectrum.nc") if released else data["spectrum"]
    bands = whole.sel(frequency=slice(0, 5e5)), whole.sel(frequency=slice(5e5, None))
    low, high, both = (qcns.gate_error(x, *PULSE) for x in (*bands, whole))
    np.testing.assert_allclose(low.contribution + high.contribution, both.contribution)
    one = whole.isel(frequency=3).sel(estimator="corrected")
    error = qcns.gate_error(one, *PULSE)
    amplitude, dephasing = error.contribution.values
    spread = (
        amplitude * one.psd_stderr / one.psd,
        dephasing * one.dephasing_psd_stderr / one.dephasing_psd,
    )
    assert error.infidelity_stderr == pytest.approx(np.hypot(*spread))


def test_a_selected_estimator_is_the_one_that_is_used(data):
    spectrum = data["spectrum"].drop_vars("dephasing_psd")
    doubled = spectrum.assign(psd=spectrum.psd * [[2], [1], [1]])
    for chosen, factor in ((["linear"], 2), (["log_ratio", "linear"], 1)):
        once, twice = (
            qcns.gate_error(x.sel(estimator=chosen), *PULSE) for x in (spectrum, doubled)
        )
        assert twice.infidelity == pytest.approx(factor * once.infidelity)


def test_the_coordinates_that_come_along_with_simulated_counts_draw_no_remark(data):
    counts = data["own counts"]
    assert {"modulation_frequency", "detuning", "t2"} <= set(counts.coords)
    bare = qcns.reconstruct(data["table"], counts.reset_coords(drop=True))
    xarray.testing.assert_equal(qcns.reconstruct(data["table"], counts), bare)


def test_selected_counts_give_what_a_table_of_those_rows_gives(data):
    chosen = data["own counts"].sel(probe=[5, 2, 3], axis=["z", "x"])
    xarray.testing.assert_allclose(
        *(qcns.reconstruct(data["table"], x) for x in (chosen, chosen.to_dataframe()))
    )


@pytest.mark.parametrize(
    ("name", "selection", "message"),
    [
        ("spectrum", {"frequency": [0, 2]}, "no gaps"),
        ("spectrum", {"edge": [0, 2, 3, 4, 5, 6]}, "no gaps"),
        ("spectrum", {"frequency_prime": [0, 1]}, "has lost bins"),
        ("spectrum", {"frequency": [1, 1]}, "a label twice"),
        ("counts", {"batch": [0, 1]}, "'batch'"),
        ("plan", {"axis": [0, 1]}, "the plan's rows"),
    ],
)
def test_a_selection_that_loses_too_much_is_refused(data, name, selection, message):
    with pytest.raises(qcns.InputError, match=message):
        qcns.plot(data[name].isel(selection))


def test_a_fit_needs_all_its_parameters(data):
    fit = qcns.fit(data["table"], data["counts"], amplitude_noise=[flat(1e-10), flat(1e-10, 0.5)])
    for dimension in ("parameter", "mode"):
        with pytest.raises(qcns.InputError, match="Pass the whole fit"):
            qcns.gate_error(fit.isel({dimension: [0]}), *PULSE)


def test_labelled_arrays_are_arranged_by_their_labels(data, rng):
    rate, noise = data["table"].rabi_rate, rng.normal(0, 0.01, (200, 2))
    mixed = rate.isel(time=rng.permutation(200)).T
    np.testing.assert_array_equal(
        *(qcns.propagate(x, 25e-9, noise, 1e6 * noise) for x in (rate, mixed))
    )


def test_an_earlier_sheet_of_unsorted_probes_keeps_its_order_and_identity(data):
    table = data["table"].isel(probe=[2, 0, 1])[["rabi_rate"]].drop_attrs()
    rows = data["own counts"].sel(probe=table.probe).to_dataframe(["probe", "axis"])
    in_order = [{"0": x.survived, "1": x.shots - x.survived} for x in rows.itertuples()]
    unsorted = read_waveforms(table).fingerprints()[[2, 0, 1]]
    identity = f"id_{zlib.crc32(np.array([[3, 1, 2], unsorted], '<i8').tobytes()):08x}"
    xarray.testing.assert_equal(
        *(qcns.reconstruct(table, x).psd for x in (in_order, rows.assign(export=identity)))
    )
