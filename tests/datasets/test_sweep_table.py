"""The table of errors and the dataset of a sweep: their numbers, their files and their plots."""

import dataclasses
import gc
import itertools
import json
import weakref

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.datasets.error_csv import write_error_csv
from qcns.datasets.error_table import MEASURES, ErrorTable, error_table
from qcns.datasets.netcdf import ESTIMATORS, netCDF4, read_contents
from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.datasets.sweep_table import Point, SweepTable
from qcns.paper.claims.catalogue import CLAIMS
from tests.api.test_data_sets import DAYS, chip

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
SWEPT = {"probes.nw": [1.0, 2.0, 4.0], "seed": [1, 2, 5], "probes.checks": [False, True]}


def simulated(family):
    table = qcns.probes(family, samples=400, dt_ns=25, frequencies=80, max_rabi_mhz=100)
    return qcns.reconstruct(table, qcns.simulate(table, detuning_rad_per_us=0.1, realizations=4))


@pytest.fixture(scope="module")
def spectrum():
    return simulated("dephasing_robust")


def test_the_errors_count_the_bins_with_noise_but_for_the_top_fortieth(spectrum):
    truth = np.where(np.arange(80) < 28, 0, 2e-11)  # which leaves the 50 bins from 28 to 77
    ratio = np.full(80, 1000.0)
    ratio[28:78] = [0.7] * 30 + [1.4] * 20
    flags = np.ones((3, 80), int)
    flags[:, 33:78] = 0
    changed = dataclasses.replace(
        SimulatedSpectrum.load(spectrum),
        true_psd=truth,
        psd=np.tile(2e-11 * ratio, (3, 1)),
        bin_flags=flags,
    )
    errors = error_table(["a"], ["b"], lambda *_: changed)
    found = [getattr(errors, measure)[0, 0, 0] for measure in MEASURES]
    np.testing.assert_allclose(found, [np.sqrt(0.6 * 0.3**2 + 0.4 * 0.4**2), 0.3, -0.3, 0.1])


def test_a_spectrum_with_no_truth_has_no_error(spectrum, tmp_path):
    loaded = SimulatedSpectrum.load(spectrum)
    spectra = {
        "no noise": dataclasses.replace(loaded, true_psd=0 * loaded.true_psd),
        "spin_lock": SimulatedSpectrum.load(simulated("spin_lock")),
    }
    errors = error_table(list(spectra), ["b"], lambda family, _: spectra[family])
    assert np.isnan([getattr(errors, measure) for measure in MEASURES]).all()
    assert "No simulated spectrum" in qcns.plot(errors.to_xarray()).texts[0].get_text()


def test_a_run_with_no_scenario_has_an_empty_table(tmp_path):
    error_table(["dpss"], [], None).save(tmp_path / "errors.nc")
    assert xarray.load_dataset(tmp_path / "errors.nc").rms_error.shape == (1, 0, 3)
    assert qcns.plot(tmp_path / "errors.nc").texts


def point_with(error, scenarios=1, settings=None, claims=None):
    """A point at which the DPSS has this error, and the robust probes a tenth of it."""
    measure = np.broadcast_to(np.array([0.1, 1])[:, None, None] * error, (2, scenarios, 3))
    errors = ErrorTable(
        settings=settings or {},
        family=np.array(["dephasing_robust", "dpss"]),
        scenario=np.array([f"t2_{n + 1}" for n in range(scenarios)]),
        estimator=np.array(ESTIMATORS),
        detuning=np.zeros(scenarios),
        t2=1e-6 * np.arange(1, scenarios + 1),
        **dict.fromkeys(MEASURES, measure),
    )
    return Point(f"error {error}", errors, claims or {})


@pytest.fixture
def sweep(tmp_path):
    points = (
        point_with(
            (nw + seed / 10 + 10 * checks) / 100,
            settings={"seed": seed, "probes": {"nw": nw, "dt_ns": 10}},
            claims={"narrow": float(nw < 2), "always": 1.0} if seed < 5 else {},
        )
        for nw, seed, checks in itertools.product(*SWEPT.values())
    )
    SweepTable.of("mine", SWEPT, points).save(tmp_path / "mine.nc")
    return xarray.load_dataset(tmp_path / "mine.nc")


def test_each_point_is_found_by_its_values(sweep):
    found = sweep.sel({"probes.nw": 4, "seed": 2, "probes.checks": True, "family": "dpss"})
    np.testing.assert_allclose(found.rms_error, 0.142)
    assert found.claim_holds.to_series().to_dict() == {"narrow": 0, "always": 1}
    assert sweep.claim_holds.sel(seed=5).isnull().all()
    assert set(sweep.data_vars) == {*MEASURES, "claim_holds"}
    assert json.loads(sweep.config) == {"probes": {"dt_ns": 10}, "sweeps": {"mine": SWEPT}}


def test_joining_holds_no_point_but_the_last():
    alive = weakref.WeakSet()

    def points():
        for _ in range(10):
            assert len(alive) <= 1
            point = point_with(0.1)
            alive.add(point.errors)
            yield point

    SweepTable.of("mine", {"seed": list(range(10))}, points())


def test_the_csv_has_the_datasets_numbers_and_keeps_text_from_running(tmp_path):
    swept = {"amplitude_noise.0.file": ["=1+1.csv", "a, b.csv"], "simulation.shots": [10, None]}
    table = SweepTable.of("mine", swept, map(point_with, [0.1, 0.2, 1 / 3, np.nan]))
    write_error_csv(tmp_path / "mine.csv", table)
    rows = pd.read_csv(tmp_path / "mine.csv")
    np.testing.assert_allclose(rows.rms_error, table.errors.rms_error.ravel(), rtol=1e-14)
    first_rows = rows[::6]
    assert list(first_rows["amplitude_noise.0.file"]) == ["'=1+1.csv"] * 2 + ["a, b.csv"] * 2
    np.testing.assert_array_equal(first_rows["simulation.shots"], [10, np.nan] * 2)


def test_a_key_that_changes_no_error_is_found():
    points = map(point_with, [0.1, 0.1 + 1e-12, 0.2, 0.2])
    table = SweepTable.of("mine", {"seed": [1, 2], "figures.dpi": [50, 60], "a": [1]}, points)
    assert table.keys_without_effect() == ["figures.dpi"]


def curves(panel):
    """The points of each line that joins some."""
    return [
        x.get_xydata() for x in panel.lines if x.get_linestyle() != "None" and len(x.get_xdata())
    ]


@pytest.mark.parametrize("reorder", [lambda x: x, lambda x: x.transpose().sortby(-x["probes.nw"])])
def test_the_plot_has_the_median_and_the_range_over_the_seeds(sweep, reorder):
    panel = qcns.plot(reorder(sweep.sel(family=["dpss"]))).axes[0]
    assert panel.get_xlabel() == "probes.nw"
    unchecked, checked = curves(panel)
    np.testing.assert_allclose(unchecked, [[1, 1.2], [2, 2.2], [4, 4.2]])
    np.testing.assert_allclose(checked, [[1, 11.2], [2, 12.2], [4, 14.2]])
    band = panel.collections[0].get_paths()[0].vertices
    np.testing.assert_allclose(np.unique(band[band[:, 0] == 2, 1]), [2.1, 2.5])


def test_the_plot_maps_the_claims_that_fail_and_names_the_selection(sweep):
    figure = qcns.plot(sweep.sel({"seed": 1, "probes.checks": False}))
    assert figure.get_suptitle() == "The sweep “mine”, at probes.checks = false, at seed = 1"
    panel = figure.axes[-1]
    assert [label.get_text() for label in panel.get_yticklabels()] == ["narrow"]
    np.testing.assert_array_equal(panel.images[0].get_array(), [[1, 0, 0]])


def test_a_spectrum_whose_bins_are_mostly_flagged_has_a_hollow_marker():
    panel = qcns.plot(point_with(0.6).errors.to_xarray()).axes[0]
    marked = {y: x.get_markerfacecolor() for x in panel.lines for y in x.get_ydata()}
    assert [color == "white" for _, color in sorted(marked.items())] == [False, True]


@pytest.mark.parametrize(
    "selection",
    [
        {"family": "dpss", "estimator": "linear", "scenario": "t2_1"},
        {"probes.nw": 1, "probes.checks": True},
        {"probes.nw": 1, "probes.checks": True, "seed": 2, "claim": "narrow"},
    ],
)
def test_any_selection_can_be_plotted(sweep, selection):
    assert any(len(line.get_xdata()) for line in qcns.plot(sweep.sel(selection)).axes[0].lines)


def test_a_selection_that_lost_a_variable_is_refused(sweep):
    with pytest.raises(qcns.InputError, match="lacks 'rms_error'"):
        qcns.plot(sweep[["median_bias"]])
    with pytest.raises(qcns.InputError, match=r"Name the \.nc file"):
        qcns.plot("results/errors.csv")


def assert_all_fits(figure):
    figure.draw_without_rendering()
    content = figure.get_tightbbox()
    assert min(content.x0, content.y0) >= 0
    assert content.x1 <= figure.get_figwidth()
    assert content.y1 <= figure.get_figheight()
    assert figure.axes[0].get_position().height * figure.get_figheight() > 0.9


def test_a_large_sweep_fits_its_figure_and_says_what_it_leaves_out(tmp_path):
    files = [f"a folder/$noise$ {n} {'long ' * 30}.csv" for n in range(3)]
    swept = {"seed": [1, 2], "qubit.t1_us": list(range(1, 31)), "file": files, "b": [1, 2, None]}
    points = (point_with(n / 1000, scenarios=9) for n in range(1, 541))
    SweepTable.of(r"$\bad{name$", swept, points).save(tmp_path / "large.nc")
    figure = qcns.plot(tmp_path / "large.nc")
    assert_all_fits(figure)
    assert "Of the 9 scenarios" in figure.get_suptitle()
    assert "Of the 9 combinations of the other keys, 6 are shown" in figure.get_suptitle()
    assert "= 1 µs" in figure.axes[0].get_title("left")
    assert SweepTable.load(read_contents(tmp_path / "large.nc")).name == r"$\bad{name$"


@pytest.mark.filterwarnings("error:Glyph")
def test_every_claim_can_be_written_in_the_map(tmp_path):
    claims = {x.statement: 0.0 for x in CLAIMS}
    SweepTable.of("mine", {"seed": [1]}, [point_with(0.1, claims=claims)]).save(tmp_path / "a.nc")
    assert_all_fits(qcns.plot(tmp_path / "a.nc"))


@pytest.mark.parametrize(("count", "length"), [(6, 1), (6, 20), (12, 3), (40, 3)])
def test_the_legend_of_many_spectra_stays_inside_the_figure(spectrum, count, length):
    names = [f"{'results/spectra/' * length}detuning_{n}.nc" for n in range(count)]
    assert_all_fits(qcns.plot(dict.fromkeys(names, spectrum)))


def test_among_many_spectra_the_hidden_bins_set_no_range(spectrum):
    clear = spectrum.assign(bin_flags=0 * spectrum.bin_flags)
    flagged = spectrum.assign(psd=1e4 * spectrum.psd, bin_flags=clear.bin_flags + 2)
    figure = qcns.plot([clear] * 7 + [flagged])
    assert figure.axes[0].get_ylim()[1] < 10 * spectrum.psd.max()
    assert figure.legends[0].get_texts()[-1].get_text() == "Spectrum 8, all flagged"


def test_the_legend_of_many_data_sets_stays_inside_the_figure():
    qubits = [f"at row {n} of the second chip" for n in range(6)]
    assert_all_fits(qcns.plot(qcns.reconstruct(None, chip(qubits, DAYS[:2]), by=["qubit", "day"])))


def test_a_family_keeps_its_colour_in_a_selection(sweep):
    def color_of_dpss(dataset):
        (line,) = [x for x in qcns.plot(dataset).axes[0].lines if x.get_label() == "DPSS"]
        return line.get_color()

    assert color_of_dpss(sweep.sel(family="dpss")) == color_of_dpss(sweep)


def test_the_figure_explains_a_point_that_has_no_error(sweep):
    with_gap = sweep.assign(rms_error=sweep.rms_error.where(sweep["probes.nw"] > 1))
    assert "leaves a gap" in qcns.plot(with_gap).get_suptitle()
    assert "leaves a gap" not in qcns.plot(sweep).get_suptitle()


def test_a_file_that_was_read_is_freed_without_the_garbage_collector(tmp_path):
    def open_files():
        return sum(type(x) is netCDF4.Dataset for x in gc.get_objects())

    point_with(0.1).errors.save(tmp_path / "errors.nc")
    gc.disable()  # as a job all but does
    try:
        before = open_files()
        read_contents(tmp_path / "errors.nc")
        assert open_files() == before
    finally:
        gc.enable()
