"""Each cause of systematic error is needed: without it, some bin would be wrong by three errors.

Each case is one fault, with so many shots that nothing else hides it.
"""

import numpy as np
import pandas as pd
import pytest

import qcns
from qcns.datasets.systematic_causes import CAUSES
from qcns.noise.spectrum import NoiseSpectrum
from tests import studies
from tests.studies.common import reconstruct
from tests.studies.known_spectra import FLOOR, LINE, SLOPE
from tests.studies.line import Lab
from tests.studies.line_studies import exported

LEVEL, SHOTS = 2e-11, 10**11
PERFECT = {"level": LEVEL, "t1": np.inf, "t2_star": np.inf, "misread": (0, 0)}


def on_lab(faults, keep="probe == probe", family="flat_top", offset=0, checks=False, **stated):
    table = studies.probes(family)
    table = table.assign(rabi_rate=table.rabi_rate + offset)
    played, sheet = exported(table, references=True, checks=checks)
    lab, rng = Lab(**PERFECT | faults), np.random.default_rng(1)
    return reconstruct(
        played, lab.run(played, sheet.query(keep), SHOTS, rng, 1), **stated
    ), lab.level


def of_noise(*noise, bins=slice(None)):
    table = studies.probes("flat_top")
    found = reconstruct(
        table, studies.exact_counts(table, list(noise), SHOTS, None), readout_error={}
    )
    truth = NoiseSpectrum.from_settings(noise).band_average(found.edge.values)
    return found.isel(frequency=bins), truth[bins]


def with_few_rabi_shots():
    played, sheet = exported(studies.probes("flat_top"), checks=True)
    is_pulse = sheet.probe.isin(played.probe[played.role == "rabi"].values.astype(str))
    rows = Lab(**PERFECT).run(
        played, sheet, np.where(is_pulse, 10, SHOTS), np.random.default_rng(1), 1
    )
    return reconstruct(played, rows), LEVEL


def with_a_jittering_drive():
    """Each probe's noise differs from pass to pass, on its own."""
    played, sheet = exported(studies.probes("flat_top"), references=True)
    rng = np.random.default_rng(1)
    runs = [
        Lab(**PERFECT | {"level": x * LEVEL}).run(played, sheet, 10**9, rng, 1) for x in (0.5, 1.5)
    ]
    number, passes = pd.factorize(sheet.probe)[0], []
    for _ in range(20):
        is_loud = rng.random(number.max() + 1)[number] < 0.5
        shots = rng.binomial(10**9, np.where(is_loud, runs[1].survived, runs[0].survived) / 1e9)
        passes.append(runs[0].assign(survived=shots))
    return reconstruct(played, pd.concat(passes)), LEVEL


PLAIN, NO_IDLE = "probe != 'idle' and sign == '+'", "probe != 'idle'"
NARROW = LINE | {"width_mhz": 1e-4, "level_per_hz": 1e-7}
CASES = {
    ("decay_and_readout", "decay"): lambda: on_lab({"t1": 2e-4}, NO_IDLE),
    ("decay_and_readout", "misread minus"): lambda: on_lab({"misread": (0, 0.08)}, PLAIN),
    ("missing_rows", "x"): lambda: on_lab({"tphi": 3e-4}, "axis != 'x' or probe == 'idle'"),
    ("missing_rows", "a sign"): lambda: on_lab(
        {"t1": 3e-5}, "sign == '+' or probe == 'idle'", "dpss"
    ),
    ("missing_rows", "y"): lambda: on_lab(
        {"t1": 2e-5}, "axis != 'y' or probe == 'idle'", "calibrated"
    ),
    ("detuning", ""): lambda: on_lab({"detuning": 3e5, "level": 1e-10}, family="calibrated"),
    ("dephasing", ""): lambda: on_lab({"tphi": 6e-5}),
    ("rotation", ""): lambda: on_lab({}, offset=1e4),
    ("driven_decay", ""): lambda: on_lab({"t1": 1e-4, "decay_at_full_power": 0.2}, checks=True),
    ("gain", ""): with_few_rabi_shots,
    ("drift", ""): with_a_jittering_drive,
    ("lines", ""): lambda: of_noise(FLOOR, NARROW | {"center_mhz": 1.035}),
    ("outside_band", "a floor"): lambda: of_noise(FLOOR),
    ("outside_band", "a line"): lambda: of_noise(
        FLOOR | {"cutoff_mhz": 2.04}, NARROW | {"center_mhz": 2.2}
    ),
    ("non_negativity", ""): lambda: of_noise(FLOOR | {"cutoff_mhz": 0.5}),
    ("slope", ""): lambda: of_noise(
        SLOPE | {"exponent": 2, "low_cutoff_mhz": 4e-4, "level_per_hz": 5e-10}
    ),
    ("slow_noise", ""): lambda: of_noise(FLOOR, NARROW | {"center_mhz": 0.01}),
}


@pytest.mark.parametrize("case", CASES, ids=" ".join)
def test_the_error_covers_the_fault_only_with_its_cause(case):
    found, truth = CASES[case]()
    found = found.sel(estimator="corrected")
    error, total = abs(found.psd - truth), np.hypot(found.psd_stderr, found.psd_systematic)
    without = np.sqrt(np.maximum(total**2 - found.psd_budget.sel(cause=case[0]) ** 2, 0))
    assert ((error > 3 * without) & (error < 3 * total)).any()
    assert not ((error > np.maximum(3 * total, 0.05 * truth)) & (found.bin_flags == 0)).any()
    np.testing.assert_allclose(np.sqrt((found.psd_budget**2).sum("cause")), found.psd_systematic)


def test_every_cause_has_a_case():
    assert {cause for cause, _ in CASES} == set(CAUSES)


def test_the_plot_names_the_largest_cause_and_its_cure():
    words = " ".join(qcns.plot(CASES["dephasing", ""]()[0]).get_suptitle().split())
    assert "dephasing during the probes" in words
    assert CAUSES["dephasing"].cure in words
