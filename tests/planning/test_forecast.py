"""A plan's forecast of its run time, its errors and the quietest level that it can see."""

import numpy as np
import pytest

import qcns
from tests.studies import line_studies as studies
from tests.studies.common import reconstruct
from tests.studies.line import Lab
from tests.studies.line_studies import exported

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


PLAN = studies.QUIET_GOAL | {"bin_width_hz": 2.5e5, "max_rabi_mhz": 5, "t1_us": 20, "t2_us": 30}


def test_a_plan_counts_the_checks_shots_and_the_probes_time(rng):
    goal = PLAN | {"level_per_hz": 1e-11, "shots": 10**7}
    plan = qcns.plan(**goal, checks=True, shots_per_second=1e6, reset_us=50)
    played, sheet = exported(plan)
    assert 0.99e7 < sheet.shots.sum() <= 1e7
    lengths = dict(
        zip(
            played.probe.values.astype(str),
            played.steps.values * float(played.time[1]),
            strict=True,
        )
    )
    seconds = sheet.shots @ (sheet.probe.map(lengths).fillna(sheet.delay_s) + 51e-6)
    assert plan.run_time == pytest.approx(seconds, rel=1e-3)
    found = reconstruct(played, Lab(1e-11, 20e-6, 30e-6).run(played, sheet, None, rng, 1))
    np.testing.assert_allclose(found.psd_stderr[-1], plan.forecast_stderr, rtol=0.1)


def test_a_plan_warns_of_a_level_that_it_cannot_see(rng):
    with pytest.warns(qcns.InputWarning, match=r"quietest level .* /Hz, or -1\d\d dBc/Hz"):
        plan = qcns.plan(**PLAN, checks=True)
    played, sheet = exported(plan)
    lab = Lab(float(plan.quietest_level), 20e-6, 30e-6)
    found = reconstruct(played, lab.run(played, sheet, None, rng, 1))
    limit = np.maximum(3 * found.psd_stderr[-1], 10 * found.psd_systematic[-1]).median()
    assert 0.3 < limit / lab.level < 1.2


def test_a_plan_foresees_white_dephasing():
    goal = studies.QUIET_GOAL | {"bin_width_hz": 2.5e5, "max_rabi_mhz": 5, "checks": True}
    assert qcns.plan(**goal, tphi_us=1000).time[-1] < 0.5 * qcns.plan(**goal).time[-1]
    with pytest.warns(qcns.InputWarning, match="dephasing is expected to flag"):
        qcns.plan(**goal | {"bin_width_hz": 2e4, "max_frequency_hz": 2e5}, tphi_us=200)
