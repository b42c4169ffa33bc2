"""The plots of a sweep, of many spectra and of many data sets."""

import numpy as np
import pytest

import qcns
from qcns.datasets.netcdf import read_contents
from qcns.datasets.sweep_table import SweepTable
from qcns.paper.claims.catalogue import CLAIMS
from tests.datasets.sweeps import point_with
from tests.studies.chip import DAYS, chip

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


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
