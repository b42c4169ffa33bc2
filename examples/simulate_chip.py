"""Write chip.csv, with the T1 and echo curves of six simulated transmons.

The curves are exponential, as for white dephasing. Only two points of the last qubit were saved, so
its fit fails. The file goes to the current folder.
"""

import numpy as np
import pandas as pd

# Each qubit's T1 and its echo's T2, in µs
QUBITS = {
    "q0": (120, 150),
    "q1": (35, 60),
    "q2": (160, 45),
    "q3": (90, 110),
    "q4": (210, 190),
    "q5": (100, 100),
}
POINTS = 40
SCATTER = 0.005  # of each coherence

rng = np.random.default_rng(1)
curves = []
for qubit, times_us in QUBITS.items():
    for sequence, decay_time_us in zip(["t1", "echo"], times_us, strict=True):
        duration_us = np.linspace(1, 3 * decay_time_us, 1 if qubit == "q5" else POINTS)
        coherence = rng.normal(np.exp(-duration_us / decay_time_us), SCATTER)
        columns = {"sequence": sequence, "duration_us": duration_us, "coherence": coherence}
        curves.append(pd.DataFrame({"qubit": qubit, **columns}))
pd.concat(curves).to_csv("chip.csv", index=False, float_format="%.5g")
