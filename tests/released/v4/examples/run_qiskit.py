"""CPMG circuits on Aer, for a qubit with a known T1 and T2, and the spectrum that they give.

Run it with: ./run python examples/run_qiskit.py
On a device, transpile the circuits for your backend in place of adding the relaxation.
"""

import numpy as np
from qiskit.circuit import Delay
from qiskit.transpiler import PassManager
from qiskit_aer.noise import RelaxationNoisePass
from qiskit_aer.primitives import SamplerV2

import qcns
from qcns.lab.qiskit import cpmg_circuits

T1, T2 = 80e-6, 40e-6
sequences = qcns.sequences(pulses=[[1], [4], [16]], duration_s=np.geomspace(5e-6, 9e-5, 14))
relaxing = PassManager([RelaxationNoisePass([T1], [T2], op_types=Delay)])
result = SamplerV2(seed=1).run(relaxing.run(cpmg_circuits(sequences)), shots=10_000).result()

spectrum = qcns.reconstruct("cpmg", result, t1_us=T1 * 1e6)
print(spectrum.band.item())
print(f"The median is {spectrum.dephasing_psd.median():.0f} rad²/s,", end=" ")
print(f"and T1 and T2 give {(1 / T2 - 1 / (2 * T1)) / 2:.0f}.")
