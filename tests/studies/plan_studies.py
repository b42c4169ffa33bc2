"""A seeded study of the shots that a plan saves, and of its forecast."""

import numpy as np

import qcns
from tests.studies.common import reconstruct
from tests.studies.oracle import Device, counted, read_sheet

GOAL = {
    "max_frequency_hz": 1e6,
    "bin_width_hz": 1e5,
    "max_rabi_mhz": 3,
    "level_per_hz": 1e-11,
    "shots": 10**7,
    "t1_us": 100,
    "t2_us": 60,
    "readout_error": {"survived_as_lost": 0.02, "lost_as_survived": 0.04},
}


def plan_study(folder, runs):
    """For weak noise on a transmon: the plan's shots over those that plain calibrated probes need
    for the same RMS error, and the RMS scatter of its bins over their forecast.
    """
    rng, device = (
        np.random.default_rng(1),
        Device(GOAL["level_per_hz"], 100e-6, white_dephasing=100, misread=(0.02, 0.04)),
    )
    plan, plain = (
        qcns.plan(**GOAL),
        qcns.probes("calibrated", samples=1000, frequencies=10, max_rabi_mhz=3),
    )
    scatters = []
    for name, probes in (("plan", plan), ("plain", plain)):
        table = qcns.export(probes, folder / name, references=True)
        sheet = read_sheet(folder / name)
        shots, chances = (
            sheet.shots.fillna(GOAL["shots"] // len(sheet)).astype(int),
            device.probabilities(table, sheet),
        )
        spectra = [
            reconstruct(table, counted(sheet, chances, shots, rng)).psd[-1] for _ in range(runs)
        ]
        scatters.append(np.var(spectra, axis=0, ddof=1).mean())
    return scatters[0] / scatters[1], np.sqrt(scatters[0] / (plan.forecast_stderr.values**2).mean())
