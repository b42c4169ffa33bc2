"""Each figure shows the feature that its caption names, at print size and without colour."""

import dataclasses
import functools
import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.patches import Circle, StepPatch

from qcns.datasets.flags import BinFlag
from qcns.design.probes import ProbeGrid, bessel_root
from qcns.paper.comparison import comparison_filters, higher_order_filters, root_filters
from qcns.paper.figures.filters import draw_comparison, draw_higher_order, draw_roots
from qcns.paper.figures.spectra import draw_estimators, draw_sweep
from qcns.plotting import style
from tests.simulation.small_runs import simulated, spectrum_of

pytestmark = pytest.mark.filterwarnings("error")

GRID = ProbeGrid(samples=1000, dt=1e-7, frequencies=40, max_rabi=2e6 * np.pi * 5)
MODULATION = 0.1  # MHz: ten cycles, as in the paper
LEVEL = 1e-11  # of the true spectrum, which the axes then show as 1
FREQUENCY = 1e4 * np.arange(1, 201)


def printed(draw, *data):
    """The figure, laid out as it is saved."""
    with style.journal_style():
        figure = draw(*data)
        figure.draw_without_rendering()
    assert figure.get_figwidth() <= style.PAGE
    return figure


def height_in_points(panel, low, high):
    """The distance on paper between two values on a panel's y axis."""
    pixels = panel.transData.transform([(0, low), (0, high)])[:, 1]
    return (pixels[1] - pixels[0]) * 72 / panel.figure.dpi


def is_shown(panel, values):
    low, high = panel.get_ylim()
    return bool(np.all((low <= values) & (values <= high)))


def curves(panel):
    """The lines that the legend names."""
    return {line.get_label(): line for line in panel.lines if line.get_label()[0] != "_"}


def notes(panel):
    return {text.get_text(): text for text in panel.texts}


def look_in_grey(line):
    is_open = to_rgb(line.get_markerfacecolor()) == (1, 1, 1)
    return line.get_marker(), is_open, line.get_linestyle()


def comparison(cycles=10, scale=1.02):
    """The filters of figure 2, with a scaled sine in place of the optimised waveform."""
    sine = scale * bessel_root(1) * GRID.modulation(cycles) * GRID.sine(cycles)
    optimized = SimpleNamespace(rabi_rate={cycles - 1: sine})
    return comparison_filters(optimized, GRID, cycles / GRID.duration)


@functools.cache
def figure_2():
    return printed(draw_comparison, comparison())


@functools.cache
def figure_3():
    return printed(draw_roots, root_filters(GRID, 1e6 * MODULATION))


@functools.cache
def figure_4():
    return printed(draw_higher_order, higher_order_filters(GRID, 1e6 * MODULATION))


def spectrum(linear, log_ratio=1.0, truth=1.0, flags=(0, 0), detuning=0.0, t2=np.inf):
    """A spectrum of 200 bins, whose values are given in units of LEVEL."""
    ones = np.ones(len(FREQUENCY))
    psd = LEVEL * np.array([linear * ones, log_ratio * ones, log_ratio * ones])
    true_psd = LEVEL * truth * ones
    return dataclasses.replace(
        spectrum_of(*simulated("dpss")),
        frequency=FREQUENCY,
        edge=np.append(0, FREQUENCY + 5e3),
        psd=psd,
        psd_stderr=0.01 * psd,
        bin_flags=np.array([flag * ones for flag in (*flags, 0)], dtype=int),
        true_psd=true_psd,
        median_error=np.median(abs(psd / true_psd - 1), axis=1),
        detuning=detuning,
        t2=t2,
    )


def test_figure_2_has_a_few_circles_and_one_on_each_main_peak():
    for panel in figure_2().axes[:3]:
        line = curves(panel)["Optimised"]
        marked = line.get_markevery()
        assert 10 <= len(marked) <= 20
        assert abs(line.get_ydata()).argmax() in marked
        assert line.get_linewidth() > 2 * curves(panel)["Dephasing-robust"].get_linewidth()


def test_figure_2_shows_the_sidelobes_of_the_dpss():
    panel = figure_2().axes[4]
    frequency, values = curves(panel)["DPSS"].get_data()
    sidelobe = values[frequency < 0.8 * MODULATION].max()
    assert height_in_points(panel, max(panel.get_ylim()[0], 0), sidelobe) > 15


def test_figure_2_states_the_dephasing_filter_at_zero_frequency():
    sine, dpss = figure_2().axes[2::3]
    values = curves(dpss)["DPSS"].get_ydata()
    assert is_shown(dpss, values[0])
    assert f"{values[0] / values.max():.0%} of the peak" in dpss.get_title("left")
    assert sine.get_ylim() == dpss.get_ylim()


def test_figure_2_says_when_the_optimisation_failed():
    figure = printed(draw_comparison, comparison(scale=np.nan))
    assert "Optimised: no solution" in curves(figure.axes[0])
    assert "< 0.1% of the peak" in figure.axes[2].get_title("left")


@pytest.mark.parametrize("figure", [figure_2, figure_3])
def test_each_filter_has_its_modulation_frequency_marked(figure):
    for panel in figure().axes[1::3] + figure().axes[2::3]:
        assert notes(panel)["λ"].xy[0] == pytest.approx(MODULATION)
        dotted = [line for line in panel.lines if line.get_linestyle() == ":"]
        assert dotted[0].get_xdata() == pytest.approx([MODULATION, MODULATION])


def test_figure_3_points_at_the_second_tooth_on_one_scale():
    panels = figure_3().axes[2::3]
    assert len({panel.get_ylim() for panel in panels}) == 1
    arrows = [text for panel in panels for text in panel.texts if "2λ" in text.get_text()]
    frequency, height = np.transpose([arrow.xy for arrow in arrows])
    assert frequency == pytest.approx(3 * [2 * MODULATION])
    assert height_in_points(panels[0], height[1:].max(), height[0]) > 30
    area = root_filters(GRID, 1e6 * MODULATION).tooth_area[:, 1]
    assert f"{area[1] / area[0]:.1%}" in arrows[1].get_text()


@pytest.mark.parametrize(
    ("name", "peak"),
    [("(0, λ)", (0, 1)), ("(λ, 0)", (1, 0)), ("(λ, 2λ)", (1, 2)), ("(2λ, λ)", (2, 1))],
)
def test_figure_4_rings_and_names_each_peak(name, peak):
    for panel in figure_4().axes[:2]:
        rings = [patch for patch in panel.patches if isinstance(patch, Circle)]
        (ring,) = [x for x in rings if np.allclose(x.center, MODULATION * np.array(peak))]
        assert is_shown(panel, np.add.outer(ring.center, [-ring.radius, ring.radius]))
        (label,) = [text for text in panel.texts if text.get_text().startswith(name)]
        assert np.hypot(*np.subtract(label.xy, ring.center)) < 2 * ring.radius


def test_figure_4_shows_in_grey_that_only_the_dpss_peaks_on_an_axis():
    sine, dpss = figure_4().axes[:2]
    assert "(0, λ)\n100%" in notes(dpss)
    assert any(text.startswith("(0, λ)\n0.") for text in notes(sine))
    image = dpss.collections[0]
    weaker_peak = image.to_rgba(0.4 * image.norm.vmax)
    assert np.dot(weaker_peak[:3], [0.299, 0.587, 0.114]) < 0.5


@pytest.mark.parametrize("cycles", [1, 40])
def test_the_filters_are_drawn_at_the_lowest_and_the_highest_frequency(cycles):
    frequency = cycles / GRID.duration
    printed(draw_comparison, comparison(cycles))
    printed(draw_roots, root_filters(GRID, frequency))
    printed(draw_higher_order, higher_order_filters(GRID, frequency))


@pytest.mark.parametrize("count", [1, 12])
@pytest.mark.parametrize(("key", "step"), [("detuning", 1e4), ("t2", 1e-6)])
def test_the_curves_of_a_sweep_differ_by_more_than_colour(key, step, count):
    sweep = [spectrum(1 - 0.05 * n, **{key: step * n}) for n in range(1, count + 1)]
    panel = printed(draw_sweep, {"my_own": sweep}, count).axes[0]
    lines = curves(panel).values()
    assert len({look_in_grey(line) for line in lines}) == count + 1
    assert all(is_shown(panel, line.get_ydata()) for line in lines)


def test_figure_5_says_which_curves_coincide_and_how_far_off_they_are():
    still = [spectrum(0.89, detuning=1e4 * n) for n in range(3)]
    moving = [spectrum(0.8 - 0.2 * n, detuning=1e4 * n) for n in range(3)]
    left, right = printed(draw_sweep, {"dephasing_robust": still, "dpss": moving}, 3).axes
    assert "The 3 curves lie on top of each other." in notes(left)
    assert not notes(right)
    assert "11% for every curve" in left.get_title("left")
    assert "from 20% to 60%" in right.get_title("left")
    marked = [set(line.get_markevery()) for line in left.lines[:3]]
    assert not any(one & other for one, other in itertools.combinations(marked, 2))


def test_figure_7_separates_curves_that_are_closer_than_their_scatter(rng):
    levels = {4e-6: 0.9, 6e-6: 0.8}
    sweep = [spectrum(rng.normal(level, 0.04, 200), t2=t2) for t2, level in levels.items()]
    panel = printed(draw_sweep, {"dpss": sweep}, 2).axes[0]
    upper = curves(panel)["4"].get_ydata()
    lower = curves(panel)["6"].get_ydata()
    assert height_in_points(panel, lower.max(), upper.min()) > 10


def test_figure_7_does_not_blur_a_narrow_line():
    truth = np.ones(200)
    truth[104] = 5
    panel = printed(draw_sweep, {"dpss": [spectrum(truth, truth=truth, t2=4e-6)]}, 1).axes[0]
    assert curves(panel)["4"].get_ydata().max() == pytest.approx(5)


@pytest.mark.parametrize("scenario", [{"detuning": 1e4}, {"t2": 4e-6}])
def test_a_sweep_draws_every_bin_although_it_is_flagged(scenario, rng):
    values = rng.normal(0.9, 0.05, 200)
    flagged = spectrum(values, flags=(BinFlag.SYSTEMATIC, 0), **scenario)
    panel = printed(draw_sweep, {"dpss": [flagged]}, 1).axes[0]
    assert panel.lines[0].get_ydata() == pytest.approx(values)
    assert not panel.patches


@pytest.mark.parametrize("wild", [1.2, 2, 20, 1e6])
def test_figure_8_keeps_wild_bins_and_the_comparison_in_view(wild):
    log_ratio = np.where(np.arange(200) % 40 < 10, wild, 1)
    figure = printed(draw_estimators, {"sine": [spectrum(0.9)], "dpss": [spectrum(0.5, log_ratio)]})
    left, right = figure.axes
    assert left.get_ylim() == right.get_ylim()
    assert is_shown(right, log_ratio)
    assert height_in_points(right, 0.5, 1) > 25
    assert ("Log scale above" in notes(left)) == (right.get_yscale() != "linear")
    assert len({look_in_grey(line) for line in curves(right).values()}) == 3


def test_figure_8_shades_by_the_flags_of_the_log_ratio_only():
    doubtful = np.arange(200) < 30
    flags = (BinFlag.SYSTEMATIC, doubtful * int(BinFlag.SUSPECT_PROBE))
    panel = printed(draw_estimators, {"dpss": [spectrum(0.9, flags=flags)]}).axes[0]
    (shade,) = panel.findobj(StepPatch)
    assert (shade.get_data().values == doubtful).all()
