"""The settings of a small design problem, with two probes."""

import numpy as np

MAX_RABI = 2e6 * np.pi * 5
SAMPLES = 500
DT = 2e-8
PROBES = [3, 10]  # 0.3 and 1 MHz
SEED = 1
