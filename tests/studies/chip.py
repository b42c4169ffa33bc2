"""The decay curves of several qubits on several days, from closed forms."""

import numpy as np
import pandas as pd

DAYS = ["2026-03-01", "2026-03-02", "2026-03-04"]


def chip(qubits=("q2", "q10", "=1+1"), days=DAYS):
    """T1, Ramsey and echo curves of white noise, whose level and T1 differ for each data set."""
    rng, tables = np.random.default_rng(5), []
    for (row, column), _ in np.ndenumerate(np.zeros((len(qubits), len(days)))):
        t1, level = 4e-5 * (1 + row % 4 + column / 10), 2e4 / (1 + row % 4)
        time = np.linspace(0.02, 3, 40) * t1 / 2
        kept = np.exp(-time / (2 * t1) - 2 * level * time)
        curves = {"t1": np.exp(-time / t1), "ramsey": kept * np.cos(20 * time / t1), "echo": kept}
        for name, curve in curves.items():
            rows = {"qubit": qubits[row], "day": days[column], "sequence": name, "duration_s": time}
            tables.append(pd.DataFrame(rows | {"coherence": rng.normal(curve, 0.004)}))
    return pd.concat(tables, ignore_index=True)
