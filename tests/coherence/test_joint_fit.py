"""What the joint fit of decay curves allows for, and what is left when it fails."""

import re
import sys

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.cli import main
from qcns.datasets.flags import BinFlag
from tests.studies import blemish_study
from tests.studies.blemish_lab import CLEAN
from tests.studies.common import reconstruct
from tests.studies.curve_studies import switching_filter, verdict
from tests.studies.curve_tables import CASES, envelope, fringes, of_cases, table

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
T1_US = 100
WHITE = 6000  # in rad²/s, which gives every curve the rate 2·WHITE + 1/2T1
OWN_RESULTS = ["qubit_t1", "decay_time", "decay_time_stderr", "tone_frequency", "own_fit"]


def white(hertz):
    return 0 * hertz + WHITE


def coherence(time_us, t1_us=T1_US):
    return np.exp(-2e-6 * WHITE * time_us - time_us / (2 * t1_us))


def t1_curve(rng, t1_us=T1_US):
    time = np.linspace(0, 400, 60)
    return table("t1", time, envelope(time, t1_us) + rng.normal(0, 0.005, 60))


def cpmg_curves(rng, last_us=180, t1_us=T1_US, pulses=(1, 2, 4, 8, 16), noise=0.004):
    time = np.linspace(0, last_us, 51)[1:]
    return [
        table("cpmg", time, coherence(time, t1_us) + rng.normal(0, noise, 50), pulses=count)
        for count in pulses
    ]


def relaxation_share(found):
    """The budget's entry for T1, as a share of the floor 1/4T1."""
    return 4e-6 * T1_US * found.dephasing_psd_budget.sel(cause="relaxation").median().item()


def break_joint_fit(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError("SVD did not converge")

    monkeypatch.setattr("qcns.coherence.joint.estimate.best_fit", fail)


def test_the_first_steps_results_and_plot_survive_a_failed_joint_fit(monkeypatch, tmp_path, capsys):
    path = CASES / "beat_table.csv"
    expected = reconstruct(counts=path)
    break_joint_fit(monkeypatch)
    assert main(["reconstruct", "--measurements", str(path), "--out", f"{tmp_path}/s.nc"]) == 0
    found = xarray.load_dataset(tmp_path / "s.nc")
    for name in OWN_RESULTS:
        np.testing.assert_array_equal(found[name], expected[name])
    assert (found.dephasing_bin_flags & BinFlag.SUSPECT_PROBE).all()
    assert np.isinf(found.dephasing_psd_stderr).all()
    assert "the joint fit failed (SVD did not converge)" in capsys.readouterr().err
    assert (tmp_path / "s.png").exists()
    residuals = qcns.plot(found).axes[3]
    assert residuals.get_title("left") == "(d) Residuals of each curve's own fit"
    assert all(np.isfinite(line.get_ydata()).all() for line in residuals.lines)
    with pytest.raises(qcns.InputError, match="qcns reconstruct still gives each curve's own fit"):
        qcns.fit(counts=path)


def test_the_plot_draws_each_curves_own_fit():
    found = of_cases("t1", "echo", "ramsey_beat")
    drawn = [line.get_ydata() for axes in qcns.plot(found).axes for line in axes.lines]
    for curve in found.curve.values:
        own = found.own_fit.values[found.probe_curve == curve]
        assert any(np.array_equal(own, line) for line in drawn)


def test_the_summary_has_the_table_then_the_band_and_then_the_warnings(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr("sys.stderr", sys.stdout)
    words = ["--measurements", str(CASES / "beat_table.csv"), "--out", f"{tmp_path}/s.nc"]
    assert main(["reconstruct", *words]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split() == ["Curve", "Time", "to", "1/e", "Exponent", "Fringes"]
    assert re.fullmatch(r"ramsey +30.\d+ ± \S+ µs +1.0\d ± \S+ +400.* kHz, 459.* kHz", lines[2])
    assert lines[5].startswith("The data constrain the dephasing from")
    assert "warning: every bin of the spectrum has a flag" in lines[6]
    assert "warning" not in "".join(lines[7:])


def test_many_data_sets_open_with_a_table_of_their_times(tmp_path, capsys):
    points = pd.read_csv(CASES / "beat_table.csv")
    slower = points.assign(duration_us=2 * points.duration_us)
    pd.concat([points.assign(qubit="a"), slower.assign(qubit="b")]).to_csv(
        tmp_path / "chip.csv", index=False
    )
    words = ["--measurements", f"{tmp_path}/chip.csv", "--by", "qubit", "--out", f"{tmp_path}/s.nc"]
    assert main(["reconstruct", *words]) == 0
    said = capsys.readouterr().out
    assert re.search(r"^b +99.\d+ ± \S+ µs +60.\d+ ± \S+ µs +80.\d+ ± \S+ µs +200", said, re.M)
    assert "In 2 of them every bin of the spectrum has a flag" in said
    found = xarray.load_dataset(tmp_path / "s.nc")
    assert found.tone_frequency.dims == ("qubit", "curve", "tone")
    assert found.attrs["qcns_format_version"] == 5


def test_the_cpmg_curves_that_are_named_give_bins_with_no_flag(rng):
    few = [t1_curve(rng), *cpmg_curves(rng, pulses=[1], noise=0.012)]
    said = reconstruct(counts=few).diagnosis.item()
    words, last_us = re.search(r"add CPMG curves of (.*) pulses, up to (\d+) µs$", said).groups()
    pulses = map(int, re.findall(r"\d+", words))
    found = reconstruct(counts=few + cpmg_curves(rng, int(last_us), pulses=pulses, noise=0.012))
    unflagged, misses, _ = verdict(found, white)
    assert (unflagged >= 3, misses) == (True, 0)
    assert "every bin" not in found.diagnosis.item()


def test_where_relaxation_hides_the_dephasing_the_advice_says_so(rng):
    time = np.linspace(4, 500, 50)
    echo = table("echo", time, envelope(time, 1.8 * T1_US) + rng.normal(0, 0.004, 50))
    assert "relaxation hides" in reconstruct(counts=[t1_curve(rng), echo]).diagnosis.item()


@pytest.mark.parametrize(
    ("keywords", "share"),
    [
        ({}, 0.1),
        ({"t1_wander": 0.25}, 0.25),
        ({"t1_stderr_us": 2}, 0.1),
        ({"t1_stderr_us": 15}, 0.15),
        ({"t1_stderr_us": 2, "t1_wander": 0}, 0.02),
    ],
)
def test_a_stated_t1_has_the_larger_of_its_error_and_the_allowance(keywords, share, rng):
    found = reconstruct(counts=cpmg_curves(rng), t1_us=T1_US, **keywords)
    assert relaxation_share(found) == pytest.approx(share, rel=0.01)


def test_a_measured_t1_has_both_and_its_own_error_has_neither(rng):
    files = [t1_curve(rng), *cpmg_curves(rng)]
    steady = reconstruct(counts=files, t1_wander=0)
    own_share = (steady.qubit_t1_stderr / steady.qubit_t1).item()
    assert relaxation_share(steady) == pytest.approx(own_share, rel=0.03)
    wandering = reconstruct(counts=files, t1_wander=own_share)
    assert relaxation_share(wandering) == pytest.approx(np.sqrt(2) * own_share, rel=0.03)
    assert wandering.qubit_t1_stderr == steady.qubit_t1_stderr


def test_t1_curves_that_disagree_raise_the_allowance(rng):
    files = [t1_curve(rng, 80), t1_curve(rng, 133), *cpmg_curves(rng)]
    scatter = np.std([T1_US / 80, T1_US / 133], ddof=1)
    with_error_of_mean = scatter * np.sqrt(1 + 1 / 2)
    assert relaxation_share(reconstruct(counts=files)) == pytest.approx(with_error_of_mean, rel=0.1)


def test_the_allowance_covers_a_t1_that_has_wandered(rng):
    files = [t1_curve(rng, 40), *cpmg_curves(rng, 120, t1_us=33)]
    found = reconstruct(counts=files)
    steady = reconstruct(counts=files, t1_wander=0)
    assert verdict(found, white)[0] >= 3
    assert verdict(found, white)[1] == 0
    assert verdict(steady, white)[1] > 0


@pytest.mark.parametrize("share", [-0.1, 10, "much"])
def test_an_allowance_that_is_no_share_is_refused(share):
    with pytest.raises(qcns.InputError, match="t1_wander"):
        qcns.reconstruct(counts=CASES / "beat_table.csv", t1_wander=share)


def as_iq(points, rng):
    """Readings far from the origin, where a small error of the direction moves the offset much."""
    noise = rng.normal(0, 0.004, len(points))
    volts = 30j + np.exp(0.2j) * (points.signal + 1j * noise)
    return points.drop(columns="signal").assign(I=np.real(volts), Q=np.imag(volts))


@pytest.mark.parametrize("form", ["signal", "iq"])
def test_curves_that_stop_early_learn_their_offset_from_one_that_does_not(form, rng):
    files = cpmg_curves(rng, pulses=[1]) + cpmg_curves(rng, 35, pulses=[2, 4, 8, 16])
    apart = [x.assign(signal=x.signal + number) for number, x in enumerate(files)]
    if form == "iq":
        files = [as_iq(points, rng) for points in files]
    shared = reconstruct(counts=files, t1_us=T1_US)
    separate = reconstruct(counts=apart, t1_us=T1_US)
    assert shared.calibration.item().endswith("share one offset and one amplitude.")
    assert separate.calibration.item().endswith("differ in their offsets or their amplitudes.")
    errors = [
        x.dephasing_psd_stderr.sel(frequency=2e5, method="nearest") for x in (shared, separate)
    ]
    assert errors[0] < 0.7 * errors[1]
    assert verdict(shared, white)[1] == verdict(separate, white)[1] == 0


def test_a_curve_with_another_gain_is_left_out_of_the_shared_scale(rng):
    files = cpmg_curves(rng)
    files[2]["signal"] *= 0.85
    found = reconstruct(counts=files, t1_us=T1_US)
    assert "one amplitude, but for the cpmg curve of 4 pulses" in found.calibration.item()
    assert verdict(found, white)[1] == 0


@pytest.mark.parametrize(("weak_share", "is_left_out"), [(0.02, True), (0.1, False)])
def test_a_tone_that_the_own_fit_lacks_is_not_announced_as_a_line(weak_share, is_left_out, rng):
    """A strong fourth tone passes for the curve's noise, and a weak one shows as a misfit."""
    time = np.linspace(0.5, 150, 300)
    shares = [(1 - weak_share) / 3] * 3 + [weak_share]
    wave = fringes(time, [200, 260, 330, 450], shares)
    ramsey = table("ramsey", time, coherence(time) * wave + rng.normal(0, 0.001, 300))
    found = reconstruct(counts=[ramsey, *cpmg_curves(rng)], t1_us=T1_US)
    assert found.sizes["line"] == 0
    assert ("Ramsey curve does not fit the spectrum" in found.diagnosis.item()) == is_left_out
    assert found.tone_frequency[0].count() == 3
    assert verdict(found, white)[1] == 0


@pytest.mark.parametrize("pulses", [[], [64]], ids=["alone", "beside a curve that is blind there"])
def test_a_line_that_only_a_ramsey_curve_shows_is_not_announced(pulses, rng):
    time = np.linspace(0.5, 150, 300)
    sidebands = np.exp(-0.05 * (1 - np.cos(0.1 * np.pi * time)))
    values = coherence(time) * sidebands * fringes(time, [300], [1]) + rng.normal(0, 0.002, 300)
    files = [table("ramsey", time, values), *cpmg_curves(rng, pulses=pulses)]
    found = reconstruct(counts=files, t1_us=T1_US)
    assert "no spectrum fits" not in found.diagnosis.item()
    assert found.sizes["line"] == 0


def test_a_beat_counts_as_slow_dephasing(rng):
    time = np.linspace(0.5, 150, 200)
    values = coherence(time) * fringes(time, [200, 260], [0.5, 0.5]) + rng.normal(0, 0.004, 200)
    found = reconstruct(counts=[table("ramsey", time, values), *cpmg_curves(rng)], t1_us=T1_US)
    assert found.slow_dephasing_variance == pytest.approx((np.pi * 30e3) ** 2, rel=0.03)


def test_a_lone_dip_is_no_line_but_flags_its_bin(rng):
    files = cpmg_curves(rng)
    clean = reconstruct(counts=files, t1_us=T1_US)
    files[3].loc[15, "signal"] -= 0.1
    found = reconstruct(counts=files, t1_us=T1_US)
    peak = 8 / (2e-6 * files[3].duration_us[15])
    home = np.searchsorted(found.edge, peak) - 1
    assert found.sizes["line"] == 0
    assert (clean.dephasing_bin_flags[home], found.dephasing_bin_flags[home]) == (
        0,
        BinFlag.LEAKAGE,
    )


def test_a_very_early_first_point_that_is_off_is_no_line(rng):
    """A strong line far above the band lowers every later point alike."""
    time = np.linspace(0.036, 200, 50)
    values = np.where(time < 1, 1, 0.93) * coherence(time) + rng.normal(0, 0.004, 50)
    assert reconstruct(counts=table("echo", time, values), t1_us=T1_US).sizes["line"] == 0


def test_a_line_that_rests_on_one_point_is_not_announced(rng):
    """Curves of under twelve points keep all their points, so the fit takes a line for them."""
    time = np.arange(1, 12) * 10.0
    files = []
    for count in (8, 16, 24, 32):
        values = coherence(time) + rng.normal(0, 0.004, len(time))
        values[5] -= 0.03 * (count == 16)
        files.append(table("cpmg", time, values, "coherence", pulses=count, stderr=0.004))
    found = reconstruct(counts=files, t1_us=T1_US)
    assert "no spectrum fits" not in found.diagnosis.item()
    assert found.sizes["line"] == 0


def test_one_echo_does_not_name_an_alias_of_its_modulation(rng):
    time = np.arange(2, 300, 2.0)
    values = envelope(time, 100, 2) * np.cos(np.pi * time / 23) ** 2 + rng.normal(
        0, 0.01, len(time)
    )
    found = reconstruct(counts=table("echo", time, values))
    assert not (found.line_frequency > 250e3).any()
    assert found.dephasing_bin_flags.all()


def test_a_hump_that_takes_two_lines_to_fit_is_not_announced():
    assert blemish_study.study([5293]).with_lines == []


def with_line(rng, pulses, centre=1e5, variance=2e7):
    """CPMG curves whose steps are so coarse that a narrow line dips in one point of each."""
    tables = []
    for count in pulses:
        time = 1e6 * count / (2 * centre) * np.arange(1, 41) / 10
        overlap = [variance * switching_filter(count, t / 1e6, np.array([centre]))[0] for t in time]
        values = coherence(time / 5) * np.exp(-2 * np.array(overlap)) + rng.normal(0, 0.003, 40)
        tables.append(table("cpmg", time, values, "coherence", pulses=count))
    return tables


def test_lone_dips_that_one_line_explains_are_taken_back(rng):
    found = reconstruct(counts=with_line(rng, [24, 32, 40, 48]), t1_us=5 * T1_US)
    assert found.line_frequency.values == pytest.approx([1e5], rel=0.01)
    at_main_peak = np.isclose(found.modulation_frequency, 1e5)
    assert np.isfinite(found.coherence_stderr[at_main_peak]).sum() == 4


def test_a_t1_that_only_the_first_points_outlast_is_not_used(rng):
    """The curves reach 1/e within twice T1, but start far flatter than that T1 allows."""
    time = np.linspace(1, 150, 60)
    files = [
        table("cpmg", time, envelope(time, 60 * count ** (2 / 3), 3), "coherence", pulses=count)
        for count in (1, 2)
    ]
    files = [x.assign(coherence=x.coherence + rng.normal(0, 0.004, 60)) for x in files]
    found = reconstruct(counts=files, t1_us=60)
    assert "outlast twice the stated T1" in found.diagnosis.item()
    assert "The spectrum allows for a T1" not in found.calibration.item()


def test_a_stated_t1_that_a_curve_contradicts_is_named(rng):
    found = reconstruct(counts=t1_curve(rng), t1_us=2 * T1_US)
    assert found.diagnosis.item().startswith("the stated T1 of 200 µs is not used")


@pytest.mark.slow
def test_the_study_with_all_the_blemishes():
    result = blemish_study.study(blemish_study.SEEDS)
    assert (result.raised, result.with_lines) == ({}, [])
    # The plain fit keeps the outliers, which by luck can give it a time.
    assert len(result.needlessly_bounded) <= 0.02 * len(result.bounded)
    assert sum(result.misses.values()) <= 0.01 * sum(result.unflagged.values())
    assert sum(result.unflagged.values()) > 1000
    assert 0.7 < result.time_pulls.rms < 1.3
    assert result.errors.median <= result.plain_errors.median


@pytest.mark.slow
def test_clean_curves_keep_four_fifths_of_the_bins_that_they_had_with_no_allowance():
    seeds = range(40)
    without = blemish_study.study(seeds, CLEAN, t1_wander=0)
    result = blemish_study.study(seeds, CLEAN)
    assert sum(result.unflagged.values()) >= 0.8 * sum(without.unflagged.values())
    assert result.misses == {}
