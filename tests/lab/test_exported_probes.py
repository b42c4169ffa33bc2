"""An export's quadrature on each maker's carrier, and a plan's shots in its sheet."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import qcns
from tests.studies.oracle import ordered_product, read_sheet


@pytest.mark.parametrize(("form", "carrier"), [("qua", 1), ("openqasm", 1), ("awg", -1)])
def test_each_formats_quadrature_is_right_on_its_makers_carrier(qcns_command, form, carrier):
    """A transmon in the lab's frame, driven by Re[(I + iQ) exp(±iωt)], with no rotating wave."""
    from tests.lab.test_experiment import COMPLEX_READERS

    qcns.probes("calibrated", samples=3000, dt_ns=1, frequencies=10, max_rabi_mhz=9).to_netcdf(
        "t.nc"
    )
    survival, omega, alpha, lower = [], 2e9 * np.pi * 5, -2e6 * np.pi * 200, np.diag([1, 2**0.5], 1)
    for flip in ("", "--flip-quadrature"):
        line = f"export t.nc --format {form} --out out --anharmonicity-mhz -200 {flip}"
        probe, wrong = re.search(
            r"play probe (\d+) .* with ([\d.]+) if", qcns_command(line)[1]
        ).groups()
        manifest = json.loads(Path("out/manifest.json").read_text())
        assert manifest["quadrature_sign"] == (carrier if flip else -carrier)
        samples = COMPLEX_READERS[form](
            Path("out", manifest["probes"][int(probe) - 1]["file"])
        ).repeat(100)
        dt = 0.01 / manifest["sample_rate_hz"]
        time = (np.arange(len(samples)) + 0.5) * dt
        drive = manifest["scale_rad_per_s"] * (samples * np.exp(1j * carrier * omega * time)).real
        phases = np.exp(1j * np.outer(time, [0, omega, 2 * omega + alpha]))
        step = (
            -1j
            * dt
            * drive[:, None, None]
            * phases[..., None]
            * (lower + lower.T)
            * phases[:, None].conj()
        )
        whole = ordered_product(np.eye(3) + step + step @ step / 2)
        survival.append(abs(whole[:2, :2].sum() / 2) ** 2)
    assert survival[0] > 0.99
    assert survival[1] == pytest.approx(float(wrong), abs=0.02)
    assert survival[1] < 0.9


def test_a_plan_keeps_its_shots_and_idle_rows_beside_spin_locks(tmp_path):
    plan = qcns.plan(
        max_frequency_hz=1e6,
        bin_width_hz=2e5,
        max_rabi_mhz=5,
        level_per_hz=1e-10,
        shots=10**6,
        t1_us=10,
    )
    locks = qcns.probes(
        "spin_lock", samples=plan.sizes["time"], dt_ns=float(plan.time[1]) * 1e9, frequencies=3
    )
    for name, tables in (("alone", plan), ("both", [plan, locks])):
        qcns.export(tables, tmp_path / name)
    alone, both = (read_sheet(tmp_path / x).groupby("probe").shots.sum() for x in ("alone", "both"))
    assert (both[alone.index] == alone).all()
    assert len(both) == len(alone) + 3
