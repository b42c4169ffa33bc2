"""Write T1, Ramsey, echo and CPMG files of a simulated transmon, and two of its gates.

Each curve holds the mean I and Q in volts, with no references and no error bars, as many labs save
them. The qubit has a T1 of 100 µs, and white and 1/f dephasing. The files go to the current folder.
"""

import numpy as np
import pandas as pd

import qcns

NOISE = [
    {"model": "flat", "level_per_hz": 1500, "cutoff_mhz": 1000},
    {"model": "one_over_f", "level_per_hz": 2e7, "low_cutoff_mhz": 1e-5, "cutoff_mhz": 1000},
]
GROUND, EXCITED = 0.012 + 0.031j, -0.004 + 0.019j  # I + iQ of the two states
AMPLIFIER_NOISE = 5e-5
# For each file: the sequence, its π pulses, its longest time in µs, and the detuning Δ in rad/µs
CURVES = {
    "t1": ("t1", 0, 400, 0),
    "ramsey": ("ramsey", 0, 40, 0.7),
    "echo": ("echo", 1, 100, 0),
    "cpmg_4": ("cpmg", 4, 160, 0),
    "cpmg_16": ("cpmg", 16, 240, 0),
    "cpmg_64": ("cpmg", 64, 300, 0),
}

rng = np.random.default_rng(1)
for seed, (name, (sequence, pulses, longest, detuning)) in enumerate(CURVES.items()):
    time_us = longest * np.arange(1, 101) / 100
    simulated = qcns.simulate(
        qcns.sequences(sequence, pulses=pulses, duration_s=time_us * 1e-6),
        dephasing_noise=NOISE,
        detuning_rad_per_us=detuning,
        qubit={"t1_us": 100},
        shots=20_000,
        seed=seed,
    )
    coherence = simulated.coherence.values
    excited = coherence if sequence == "t1" else (1 - coherence) / 2
    volts = GROUND + excited * (EXCITED - GROUND)
    volts += rng.normal(0, AMPLIFIER_NOISE, (len(volts), 2)) @ [1, 1j]
    table = pd.DataFrame({"time (us)": time_us, "I": volts.real, "Q": volts.imag})
    table.to_csv(f"{name}.csv", index=False, float_format="%.6g")

# A π pulse of 40 ns with a raised cosine, without and with the quadrature −Ω′/2α at α/2π = −250 MHz
time_ns = np.arange(40)
phase = 2 * np.pi * (time_ns + 0.5) / 40
pulse = pd.DataFrame({"time (ns)": time_ns, "rabi_rate (MHz)": 12.5 * (1 - np.cos(phase))})
pulse.to_csv("cosine.csv", index=False)
pulse["quadrature (MHz)"] = 12.5 * 25 * np.sin(phase) / (2 * 250)
pulse.to_csv("drag.csv", index=False)
