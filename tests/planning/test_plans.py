"""A plan's shots, its margin against saturation, and the goals that it refuses."""

import pytest

import qcns
from tests import studies
from tests.studies.common import reconstruct
from tests.studies.oracle import Device, counted, read_sheet

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


@pytest.mark.slow
def test_a_plan_beats_plain_probes_and_its_forecast_holds(tmp_path):
    shots_ratio, scatter_ratio = studies.plan_study(tmp_path, runs=25)
    assert shots_ratio < 0.5
    assert scatter_ratio == pytest.approx(1, abs=0.15)


def test_a_plan_keeps_clear_of_saturation_at_three_times_the_guess(tmp_path, rng):
    goal = studies.GOAL | {"level_per_hz": 3e-10, "shots": 10**6, "shots_per_second": 4000}
    plan = qcns.plan(**goal)
    table, sheet = qcns.export(plan, tmp_path), read_sheet(tmp_path)
    assert 0.99e6 < sheet.shots.sum() <= 1e6
    assert plan.run_time == pytest.approx(250 + 1e6 * float(plan.time[-1]), rel=0.02)
    device = Device(9e-10, t1=100e-6, misread=(0.02, 0.04))
    found = reconstruct(table, counted(sheet, device.probabilities(table, sheet), sheet.shots, rng))
    assert not found.probe_flags.sel(estimator="corrected").any()
    assert found.sizes["frequency"] == plan.sizes["frequency"] == 10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shots": 1000}, "too few"),
        ({"max_rabi_mhz": 1}, "this Rabi rate reaches"),
        ({"level_per_hz": 1e-6}, "saturates"),
        ({"t1_us": 1}, "as long as T1"),
        ({"bin_width_hz": -1}, "bin_width_hz: must be above 0"),
    ],
)
def test_a_plan_that_cannot_be_met_says_why(change, message):
    with pytest.raises(qcns.InputError, match=message):
        qcns.plan(**studies.GOAL | change)
