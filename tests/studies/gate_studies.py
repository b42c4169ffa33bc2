"""Gate budgets against a three-level Monte Carlo, which shares no code with qcns.

./run python -m tests.studies.gate_studies prints the figures of the manual.
"""

import itertools
import warnings

import numpy as np
import pandas as pd

import qcns
from tests.studies import line_studies
from tests.studies.common import reconstruct
from tests.studies.curve_studies import curves
from tests.studies.gate_model import cosine_pulse, monte_carlo
from tests.studies.line import Lab


def infidelity(drive, dt, rng, traces=1500, **keywords):
    """The error alone of `monte_carlo`, whose keywords these are."""
    return monte_carlo(drive, dt, rng, traces, **keywords).error


def budget(*arguments, **keywords):
    with warnings.catch_warnings(action="ignore"):
        return qcns.budget(*arguments, **keywords)


def drag():
    return cosine_pulse(180, 20e-9, 40, drag_s=0.5 / (-2 * np.pi * 200e6))


def bb1():
    phase = np.arccos(-1 / 4) * np.array([0, 1, 3, 3, 1])
    return np.pi / 1e-5 * np.exp(1j * phase).repeat(12), 1e-5 / 12


def xy8():
    """Eight pulses of 50 ns in 2 µs."""
    pulses = np.exp(1j * np.radians([0, 90, 0, 90, 90, 0, 90, 0])) * np.pi / 5e-8
    return np.outer(pulses, [0, 0, 0, 0, 1, 1, 0, 0, 0, 0]).ravel(), 2.5e-8


def as_given(make):
    """The gate as qcns gets it: XY8 by its name, and the others as a drive and its `dt`."""
    if make is xy8:
        return (qcns.sequences("xy8", pulses=8, duration_s=2e-6, pulse_ns=50),)
    return make()


GATES = {
    "DRAG on a transmon": (
        drag,
        {"t1": 1e-5, "anharmonicity": -2 * np.pi * 200e6, "gain_error": 0.01, "detuning": 2e5}
        | {"slow_gain": 0.03, "slow_z": 3e6, "gain_noise": (0.04, 1e-8), "z_noise": (4e6, 1e-8)}
        | {"target": "x180"},
    ),
    "BB1 on an ion": (
        bb1,
        {"t1": 0.1, "gain_error": 0.02, "detuning": 2e3, "slow_gain": 0.02, "slow_z": 2.5e3}
        | {"gain_noise": (0.004, 1e-5), "z_noise": (1e3, 1e-5), "target": "x180"},
    ),
    "XY8 on a spin": (
        xy8,
        {"t1": 1e-3, "gain_error": 0.02, "detuning": 5e5, "slow_gain": 0.02, "slow_z": 5e5}
        | {"gain_noise": (0.008, 3e-7), "z_noise": (1.2e5, 3e-7), "target": "identity"},
    ),
}
NOISES = {
    "relaxation": "t1",
    "dephasing": "z_noise",
    "slow_dephasing": "slow_z",
    "amplitude_noise": "gain_noise",
    "slow_amplitude_noise": "slow_gain",
}


def as_stated(name):
    """The budget of a gate, from a config and from a spectrum that holds the slow dephasing."""
    make, causes = GATES[name]
    config = {"drive_line": {"slow_noise": causes["slow_gain"]}}
    for key, (rms, memory) in {
        "amplitude_noise": causes["gain_noise"],
        "dephasing_noise": causes["z_noise"],
    }.items():
        line = {"model": "lorentzian", "center_mhz": 0, "width_mhz": 1e-6 / (np.pi * memory)}
        config[key] = [line | {"level_per_hz": 2 * rms**2 * memory, "cutoff_mhz": 1e-4 / memory}]
    table = curves(lambda hertz: 0 * hertz + 1e4, [0, 1], 8, 1000, np.random.default_rng(0))
    slow = reconstruct("cpmg", table).assign(slow_dephasing_variance=causes["slow_z"] ** 2)
    qubit = {"t1_us": causes["t1"] * 1e6, "gain_error": causes["gain_error"]}
    qubit["anharmonicity_mhz"] = causes.get("anharmonicity", 0) / 2e6 / np.pi or None
    stated = {"qubit": qubit, "detuning_rad_per_us": causes["detuning"] / 1e6}
    return budget([config, slow], *as_given(make), target=causes["target"], **stated)


def ratios(name, traces):
    """The budget over the Monte Carlo: in all, and for each cause that exceeds a tenth of that.

    A noise's part is what it adds to the error of the gate on a qubit that has no other fault.
    """
    make, causes = GATES[name]
    stated = as_stated(name)
    rng = np.random.default_rng(1)

    def error_with(*keys):
        chosen = {key: causes[key] for key in ("target", "anharmonicity", *keys) if key in causes}
        return infidelity(*make(), rng, traces, **chosen)

    least = stated.error.item() / 10
    found = {"total": stated.error.item() / error_with(*causes)}
    for cause, key in NOISES.items():
        part = stated.contribution.sel(cause=cause).item()
        if part > least:
            found[cause] = part / (error_with(key) - error_with())
    static = stated.contribution.sel(cause=["calibration", "leakage"]).sum().item()
    if static > least:
        found["calibration"] = static / error_with("gain_error", "detuning")
    return found


# A transmon with an echo time of about 55 µs, whose drive's gain has an RMS noise of 0.3%.
ANHARMONICITY_MHZ = -250
T1 = 8e-5  # s
WHITE_DEPHASING = 3e3  # rad²/s
PINK_DEPHASING = 2e7  # rad²/s, at and below the knee
KNEE_HERTZ = 10
WHITE_GAIN_NOISE = 2e-15  # 1/Hz
SLOW_GAIN_NOISE = 0.002
CUTOFF_HERTZ = 1e9  # well above the anharmonicity, and below the Monte Carlo's Nyquist frequency

DRAG_NS = (15, 20, 30, 40, 60)
QUADRATURES = {"right": 0.5, "none": 0, "opposite": -0.5}  # A half cancels the phase error.
STEPS_PER_NS = 2


def transmon_causes():
    def dephasing(hertz):
        pink = PINK_DEPHASING * KNEE_HERTZ / np.maximum(hertz, KNEE_HERTZ)
        return np.where(hertz < CUTOFF_HERTZ, WHITE_DEPHASING + pink, 0)

    return {
        "t1": T1,
        "anharmonicity": 2e6 * np.pi * ANHARMONICITY_MHZ,
        "slow_gain": SLOW_GAIN_NOISE,
        "z_spectrum": dephasing,
        "gain_spectrum": lambda hertz: np.where(hertz < CUTOFF_HERTZ, WHITE_GAIN_NOISE, 0),
    }


def transmon_config():
    flat = {"model": "flat", "cutoff_mhz": CUTOFF_HERTZ / 1e6}
    pink = flat | {"model": "one_over_f", "low_cutoff_mhz": KNEE_HERTZ / 1e6}
    return {
        "dephasing_noise": [
            flat | {"level_per_hz": WHITE_DEPHASING},
            pink | {"level_per_hz": PINK_DEPHASING},
        ],
        "amplitude_noise": [flat | {"level_per_hz": WHITE_GAIN_NOISE}],
        "drive_line": {"slow_noise": SLOW_GAIN_NOISE},
    }


def drag_study(degrees, virtual_z, traces, lengths_ns=DRAG_NS):
    """The budget and the truth of a pulse of each length with each quadrature."""
    causes = transmon_causes()
    qubit = {"t1_us": T1 * 1e6, "anharmonicity_mhz": ANHARMONICITY_MHZ}
    aim = {"target": f"x{degrees}", "virtual_z": virtual_z}
    rows = []
    for length, (name, share) in itertools.product(lengths_ns, QUADRATURES.items()):
        drag_s = share / causes["anharmonicity"]
        pulse = cosine_pulse(degrees, length * 1e-9, length * STEPS_PER_NS, drag_s)
        # Pulses of one length meet the same noise, so that chance does not rank them.
        truth = infidelity(*pulse, np.random.default_rng(length), traces, **aim, **causes)
        error = budget(transmon_config(), *pulse, qubit=qubit, **aim).error.item()
        rows.append({"ns": length, "quadrature": name, "truth": truth, "error": error})
    return pd.DataFrame(rows).eval("ratio = error / truth")


def swapped_pairs(rows):
    """For each pair that the budget ranks the wrong way, the share by which their truths differ."""
    pairs = itertools.combinations(rows.sort_values("truth").itertuples(), 2)
    return [worse.truth / better.truth - 1 for better, worse in pairs if worse.error < better.error]


def from_counts(runs):
    """The pulls of a 2 µs π pulse's budget, from a sheet with checks and from CPMG curves."""
    pulse = np.full(40, np.pi / 2e-6), 5e-8
    causes = {"t1": 1e-3, "slow_gain": 0.01, "slow_z": 1e4}
    causes |= {"gain_spectrum": lambda hertz: 1e-11, "z_spectrum": lambda hertz: 300}
    truth = infidelity(*pulse, np.random.default_rng(0), 10_000, **causes)
    lab = Lab(1e-11, t1=1e-3, slow_noise=0.01, tphi=1 / 600, t2_star=1 / (2**0.5 * 1e4))

    def level(hertz):
        return 300 + 1e8 / 2 * (hertz < 1)

    pulls = []
    for seed in range(runs):
        rng = np.random.default_rng([seed, 26])
        probes = line_studies.measured(lab, line_studies.probes("loud"), rng, total=2e7)
        table = curves(level, [0, 1, 8, 64, 512], 30, 4000, rng, t1=1e-3)
        with warnings.catch_warnings(action="ignore"):
            start = [{"model": "flat", "cutoff_mhz": 1e3}]
            fit = qcns.fit("cpmg", table, dephasing_noise=start, t1_us=1000, readout_error={})
        found = budget([probes, fit], *pulse)
        stderr = found.error_stderr.item()
        pulls.append([(found.error.item() - truth) / stderr, stderr / truth])
    return np.transpose(pulls)


def main():
    for name in GATES:
        print(name, {cause: round(x, 3) for cause, x in ratios(name, 10_000).items()}, flush=True)
    for degrees, virtual_z in itertools.product((180, 90), (False, True)):
        rows = drag_study(degrees, virtual_z, 4000)
        swapped = swapped_pairs(rows)
        print(f"\nDRAG pulses of {degrees}°, with virtual_z={virtual_z}")
        print(rows.to_string(index=False, float_format="{:.4g}".format))
        print(f"{len(swapped)} pairs are swapped, up to {max(swapped, default=0):.2%} apart\n")
    pulls, errors = from_counts(20)
    print(f"{np.sum(abs(pulls) < 3)} of 20 within three errors, which are {np.median(errors):.0%}")


if __name__ == "__main__":
    main()
