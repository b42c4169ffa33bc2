"""A whole experiment on Pulser's emulator, for an atom that decays and is misread.

Run it with: ./run python examples/run_pulser.py
"""

import tempfile

import numpy as np
import pulser
from pulser.backend import BitStrings
from pulser_simulation import QutipBackendV2, QutipConfig

import qcns
from qcns.lab.pulser import PulserExperiment

np.random.seed(1)  # noqa: NPY002 (the emulator draws its shots from NumPy's global stream)
atom = pulser.NoiseModel(relaxation_rate=0.1, p_false_pos=0.01, p_false_neg=0.04)  # T1 = 10 µs
probes = qcns.probes("flat_top", samples=500, dt_ns=4, frequencies=4, max_rabi_mhz=10)

with tempfile.TemporaryDirectory() as folder:
    played = qcns.export(probes, folder, checks=True)
    experiment = PulserExperiment(folder, shots=20_000, passes=1)  # an emulator does not drift


def run(sequence: pulser.Sequence, shots: int) -> dict[str, int]:
    config = QutipConfig(observables=[BitStrings(num_shots=shots)], noise_model=atom)
    return QutipBackendV2(sequence, config=config).run().final_bitstrings


outcomes = list(map(run, experiment.sequences, experiment.shots))
spectrum = qcns.reconstruct(played, experiment.counts(outcomes)).sel(estimator="corrected")
print(spectrum.calibration.item())
print("This drive has no noise, and the upper limits are", spectrum.psd_upper_limit.values, "/Hz")
