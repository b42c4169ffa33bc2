"""The values of the claims away from the paper's settings."""

import pytest

import qcns
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import WaveformTable
from qcns.paper.claims.catalogue import CLAIMS
from qcns.paper.claims.evidence import Evidence
from qcns.paper.claims.table import judge
from qcns.reconstruction.counted_probes import CountedProbes
from qcns.reconstruction.response import bin_response

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
FLAT = {"model": "flat", "level_per_hz": 3e-11, "cutoff_mhz": 2}


def judged(folder, statement, probes=None, **simulation):
    """A claim about a run of the DPSS that has no detuning, in the place of Δ = 0.19."""
    table = qcns.probes("dpss", **{"samples": 600, "dt_ns": 25, "frequencies": 30} | (probes or {}))
    counts = qcns.simulate(table, realizations=64, **{"amplitude_noise": [FLAT]} | simulation)
    waveforms = WaveformTable.load(table)
    survival = Survival.load(counts)
    width = 1 / waveforms.duration
    response = bin_response(waveforms, width, 30)
    measured = CountedProbes.of(waveforms, survival.probabilities(), width, 30, is_simulated=True)
    records = {
        "waveforms/dpss": waveforms,
        "response/dpss": response,
        "survival/dpss/detuning_0.19": survival,
        "spectra/dpss/detuning_0.19": measured.spectrum(30, survival),
    }
    for name, record in records.items():
        record.save(folder / f"{name}.nc")
    claims = [x for x in CLAIMS if x.statement.startswith(statement)]
    (row,) = judge(claims, Evidence(folder.rglob("*.nc"), folder))
    assert row.verdict == "not applicable"
    return row


@pytest.mark.parametrize(("nw", "cutoff_mhz"), [(1, 2), (1, 1), (4, 1), (8, 2)])
def test_a_spectrum_that_nothing_disturbs_does_not_move(tmp_path, nw, cutoff_mhz):
    """In all but the first case, the inverse of the response would be no reference."""
    noise = [FLAT | {"cutoff_mhz": cutoff_mhz}]
    row = judged(tmp_path, "Fig. 5b: the DPSS spectrum", {"nw": nw}, amplitude_noise=noise)
    assert row.reproduced.startswith("it moves by 0.0% RMS")
    assert row.holds == "false"
    assert ("probes.nw = 4 (paper: 1)" in row.differs) == (nw == 4)


def test_a_shift_says_that_it_includes_the_shot_noise(tmp_path):
    row = judged(tmp_path, "Fig. 5b: the DPSS spectrum", shots=1000)
    assert row.reproduced.endswith("shot noise included, but its errors are too large to tell")


@pytest.mark.parametrize(
    ("simulation", "reason", "departure"),
    [
        ({"qubit": {"t1_us": 20}}, "perfect qubit", "qubit.t1_us = 20 (paper: null)"),
        ({"amplitude_noise": []}, "no bin holds", "amplitude_noise = [] (paper: [flat])"),
    ],
)
def test_a_shift_with_no_reference_has_no_value(tmp_path, simulation, reason, departure):
    row = judged(tmp_path, "Fig. 5b: the DPSS spectrum", **simulation)
    assert row.holds == ""
    assert reason in row.reproduced
    assert departure in row.differs


@pytest.mark.parametrize(
    ("dt_ns", "ending"), [(20, ", at 0.0833 MHz"), (4, "no value: no probe is near 0.1 MHz")]
)
def test_a_claim_about_one_frequency_names_the_probe_that_stands_in(tmp_path, dt_ns, ending):
    row = judged(tmp_path, "Spectral concentration of the DPSS", {"dt_ns": dt_ns})
    assert row.reproduced.endswith(ending)
