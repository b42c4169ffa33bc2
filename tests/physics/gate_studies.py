"""Gate budgets against a three-level Monte Carlo, which shares no code with qcns.

./run python -m tests.physics.gate_studies prints the figures of the manual.
"""

import warnings

import numpy as np
from scipy import linalg

import qcns
from tests.physics import line_studies
from tests.physics.curve_studies import curves
from tests.physics.line import Lab
from tests.physics.studies import reconstruct

LOWER = np.diag([1, 2**0.5], 1)
STATES = np.array([[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]]) / np.sqrt(
    [[1], [1], *[[2]] * 4]
)


def infidelity(drive, dt, rng, traces=1500, **causes):
    """The mean over the six axial states. Each fast noise is Ornstein and Uhlenbeck's.

    The causes are `t1`, `anharmonicity`, `gain_error`, `detuning`, the RMS `slow_gain` and
    `slow_z`, and the pairs `gain_noise` and `z_noise` of an RMS and a correlation time.
    """
    lower = LOWER if "anharmonicity" in causes else np.diag([1.0, 0], 1)
    draws = rng.normal(size=(4, traces))
    draws /= draws.std(axis=1, keepdims=True)
    fast, noises = draws[:2].copy(), [causes.get(x, (0, 1)) for x in ("gain_noise", "z_noise")]
    (rms, memory), ideal = np.transpose(noises)[..., None], np.eye(2)
    starts = np.pad(STATES, [(0, 0), (0, 1)])
    rho = np.tile(np.einsum("si,sj->sij", starts, starts.conj()), (traces, 1, 1, 1))
    jump = lower * np.sqrt(dt / causes.get("t1", np.inf))
    stay = linalg.sqrtm(np.eye(3) - jump.T @ jump)
    for value in drive:
        gain = (
            1
            + causes.get("gain_error", 0)
            + causes.get("slow_gain", 0) * draws[2]
            + rms[0] * fast[0]
        )
        z = causes.get("detuning", 0) + causes.get("slow_z", 0) * draws[3] + rms[1] * fast[1]
        coupling = (value * lower.T + np.conj(value) * lower) / 2
        levels = np.multiply.outer(z, np.diag([1, -1, -3])) + np.diag(
            [0, 0, causes.get("anharmonicity", 0)]
        )
        energies, vectors = np.linalg.eigh(np.multiply.outer(gain, coupling) + levels)
        step = (vectors * np.exp(-1j * dt * energies)[:, None] @ vectors.conj().swapaxes(1, 2))[
            :, None
        ]
        rho = step @ rho @ step.conj().swapaxes(2, 3)
        rho = stay @ rho @ stay + jump @ rho @ jump.T if "t1" in causes else rho
        ideal = linalg.expm(-1j * dt * coupling[:2, :2]) @ ideal
        kept = np.exp(-dt / memory)
        fast = kept * fast + np.sqrt(1 - kept**2) * rng.normal(size=fast.shape)
    ends = STATES @ ideal.T
    return 1 - np.einsum("si,tsij,sj->", ends.conj(), rho[..., :2, :2], ends).real / (6 * traces)


def drag():
    time = (np.arange(40) + 0.5) / 40
    rate = np.pi / 20e-9 * (1 - np.cos(2 * np.pi * time))
    return rate - 1j * np.gradient(rate, 5e-10) / (-2 * np.pi * 200e6) / 2, 5e-10


def bb1():
    phase = np.arccos(-1 / 4) * np.array([0, 1, 3, 3, 1])
    return np.pi / 1e-5 * np.exp(1j * phase).repeat(12), 1e-5 / 12


def xy8():
    """Eight pulses of 50 ns in 2 µs."""
    pulses = np.exp(1j * np.radians([0, 90, 0, 90, 90, 0, 90, 0])) * np.pi / 5e-8
    return np.outer(pulses, [0, 0, 0, 0, 1, 1, 0, 0, 0, 0]).ravel(), 2.5e-8


GATES = {
    "DRAG on a transmon": (
        drag,
        {"t1": 1e-5, "anharmonicity": -2 * np.pi * 200e6, "gain_error": 0.01, "detuning": 2e5}
        | {"slow_gain": 0.03, "slow_z": 3e6, "gain_noise": (0.04, 1e-8), "z_noise": (4e6, 1e-8)},
    ),
    "BB1 on an ion": (
        bb1,
        {"t1": 0.1, "gain_error": 0.02, "detuning": 2e3, "slow_gain": 0.02, "slow_z": 2.5e3}
        | {"gain_noise": (0.004, 1e-5), "z_noise": (1e3, 1e-5)},
    ),
    "XY8 on a spin": (
        xy8,
        {"t1": 1e-3, "gain_error": 0.02, "detuning": 5e5, "slow_gain": 0.02, "slow_z": 5e5}
        | {"gain_noise": (0.008, 3e-7), "z_noise": (1.2e5, 3e-7)},
    ),
}
PARTS = {
    "relaxation": ["t1"],
    "dephasing": ["z_noise"],
    "slow_dephasing": ["slow_z"],
    "amplitude_noise": ["gain_noise"],
    "slow_amplitude_noise": ["slow_gain"],
    "calibration": ["gain_error", "detuning", "anharmonicity"],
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
    gate = (
        (qcns.sequences("xy8", pulses=8, duration_s=2e-6, pulse_ns=50),) if make is xy8 else make()
    )
    with warnings.catch_warnings(action="ignore"):
        return qcns.budget(
            [config, slow], *gate, qubit=qubit, detuning_rad_per_us=causes["detuning"] / 1e6
        )


def ratios(name, traces):
    """The budget over the Monte Carlo: in all, and for each cause that exceeds a tenth of that."""
    (make, causes), budget, rng = GATES[name], as_stated(name), np.random.default_rng(1)
    found = {"total": budget.error.item() / infidelity(*make(), rng, traces, **causes)}
    for cause, keys in PARTS.items():
        part = budget.contribution.sel(
            cause=[cause, "leakage"][: 1 + (cause == "calibration")]
        ).sum()
        if part > budget.error / 10:
            alone = {key: causes[key] for key in keys if key in causes}
            found[cause] = part.item() / infidelity(*make(), rng, traces, **alone)
    return found


def from_counts(runs):
    """The pulls of a 2 µs π pulse's budget, from a sheet with checks and from CPMG curves."""
    drive, dt, pulls = np.full(40, np.pi / 2e-6), 5e-8, []
    white = {"gain_noise": (np.sqrt(1e-11 / dt), 1e-12), "z_noise": (np.sqrt(300 / dt), 1e-12)}
    truth = infidelity(
        drive, dt, np.random.default_rng(0), 20_000, t1=1e-3, slow_gain=0.01, slow_z=1e4, **white
    )
    lab = Lab(1e-11, t1=1e-3, slow_noise=0.01, tphi=1 / 600, t2_star=1 / (2**0.5 * 1e4))
    for seed in range(runs):
        rng = np.random.default_rng([seed, 26])
        probes = line_studies.measured(lab, line_studies.probes("loud"), rng, total=2e7)

        def level(hertz):
            return 300 + 1e8 / 2 * (hertz < 1)

        table = curves(level, [0, 1, 8, 64, 512], 30, 4000, rng, t1=1e-3)
        with warnings.catch_warnings(action="ignore"):
            start = [{"model": "flat", "cutoff_mhz": 1e3}]
            fit = qcns.fit("cpmg", table, dephasing_noise=start, t1_us=1000, readout_error={})
            budget = qcns.budget([probes, fit], drive, dt)
        pulls.append(
            [
                (budget.error.item() - truth) / budget.error_stderr.item(),
                budget.error_stderr.item() / truth,
            ]
        )
    return np.transpose(pulls)


def main():
    for name in GATES:
        print(name, {cause: round(x, 3) for cause, x in ratios(name, 10_000).items()}, flush=True)
    pulls, errors = from_counts(20)
    print(f"{np.sum(abs(pulls) < 3)} of 20 within three errors, which are {np.median(errors):.0%}")


if __name__ == "__main__":
    main()
