"""From simulated decay curves to a gate's budget, against a truth that shares no code with qcns.

./run python -m tests.studies.budget_studies [FIRST_SEED [COUNT]] prints the figures of the manual.

Even seeds are transmons, and odd seeds are spins. In every fifth, the white floor ends between the
measured band and the gate's own frequency, where no curve can see it.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize

import qcns
from tests.studies.common import log_uniform
from tests.studies.curve_studies import overlap
from tests.studies.gate_model import cosine_pulse, first_order, monte_carlo
from tests.studies.joint_studies import decay_time, exponent

RUNS = 100
FITTED_SHARE = 5  # One run in so many also goes through `fit`, which is slower.
EARLY_END_EVERY = 5
KNEE_HERTZ = 10  # A power law is flat below this. Slower noise is the static part.
AWG_STEP = 5e-10  # s, at 2 GS/s
SPIN_STEPS = 40
SPIN_GATES = (5e-8, 2e-6)  # s
GATES_IN_A_RAMSEY_TIME = 4  # No lab drives a spin more slowly than this.
CPMG_PULSES = ((2, 8, 32), (4, 16, 64), (2, 4, 8, 16), (8, 32, 128))
CURVE_SETS = {"CPMG": slice(None), "three curves": slice(3)}
STATIC_NODES = 7  # of Gauss and Hermite's rule, which is then exact to the 13th order


@dataclass(frozen=True)
class Qubit:
    """The noises are those of β in H = β σz. `static` is a variance, and `floor` is a level."""

    t1: float
    bath: Callable
    floor: float
    static: float
    anharmonicity: float | None = None
    floor_end: float = np.inf

    def level(self, hertz):
        return self.bath(hertz) + self.floor / (1 + (hertz / self.floor_end) ** 4)

    def decay_time(self, name, pulses):
        if name == "t1":
            return self.t1
        return decay_time(self.level, name, pulses, t1=self.t1, static=self.static)

    @property
    def third_level(self):
        return {"anharmonicity": self.anharmonicity} if self.anharmonicity else {}


@dataclass(frozen=True)
class Run:
    """A qubit, the files of its curves, and its gate."""

    qubit: Qubit
    files: list
    drive: np.ndarray
    dt: float
    target: str


def with_echo_time(shape, time):
    """The spectrum of this shape under which alone an echo falls to 1/e in this time."""
    scale = 1 / (2 * overlap(shape, 1, time))
    return lambda hertz: scale * shape(hertz)


def power_law(slope):
    return lambda hertz: np.maximum(hertz, KNEE_HERTZ) ** -slope


def lorentzian(memory):
    return lambda hertz: 1 / (1 + (2 * np.pi * hertz * memory) ** 2)


def random_transmon(rng):
    """Each noise is set by the time in which it alone would dephase the qubit."""
    t1 = log_uniform(rng, 3e-5, 3e-4)
    echo_time = t1 * log_uniform(rng, 0.3, 5)
    bath = with_echo_time(power_law(rng.uniform(0.7, 1.2)), echo_time)
    white_time = t1 * log_uniform(rng, 0.5, 10)
    static_time = t1 * log_uniform(rng, 0.2, 3)
    anharmonicity = -2 * np.pi * rng.uniform(180e6, 330e6)
    return Qubit(t1, bath, 1 / (2 * white_time), 1 / (2 * static_time**2), anharmonicity)


def random_spin(rng):
    """Charge noise, as in a quantum dot, or a bath of spins, as about a colour centre."""
    t1 = log_uniform(rng, 5e-3, 1)
    echo_time = log_uniform(rng, 2e-5, 1e-3)
    if rng.random() < 0.5:
        shape = power_law(rng.uniform(0.8, 2))
    else:
        shape = lorentzian(echo_time * log_uniform(rng, 0.03, 30))
    white_time = echo_time * log_uniform(rng, 3, 50)
    static_time = echo_time * log_uniform(rng, 0.02, 0.5)
    bath = with_echo_time(shape, echo_time)
    return Qubit(t1, bath, 1 / (2 * white_time), 1 / (2 * static_time**2))


def calibrated_drag(degrees, duration, anharmonicity):
    """A DRAG pulse whose amplitude and quadrature are tuned, so that they hide no other cause."""
    steps = round(duration / AWG_STEP)

    def pulse(knobs):
        gain, quadrature = knobs
        return cosine_pulse(gain * degrees, steps * AWG_STEP, steps, quadrature / anharmonicity)

    def error(knobs):
        keywords = {"target": f"x{degrees}", "anharmonicity": anharmonicity}
        return monte_carlo(*pulse(knobs), substeps=1, **keywords).error

    options = {"xatol": 1e-3, "fatol": 1e-7}
    return pulse(optimize.minimize(error, [1, 0.5], method="Nelder-Mead", options=options).x)


def random_gate(qubit, degrees, rng):
    if qubit.anharmonicity:
        return calibrated_drag(degrees, log_uniform(rng, 15e-9, 60e-9), qubit.anharmonicity)
    longest = np.clip(qubit.decay_time("ramsey", 0) / GATES_IN_A_RAMSEY_TIME, *SPIN_GATES)
    duration = log_uniform(rng, SPIN_GATES[0], longest)
    if rng.random() < 0.5:
        return cosine_pulse(degrees, duration, SPIN_STEPS)
    return np.full(SPIN_STEPS, np.radians(degrees) / duration), duration / SPIN_STEPS


def with_early_end(qubit, pulses, gate_length, rng):
    """The floor ends above the band of the longest train, and below a π pulse's Rabi frequency."""
    band_top = pulses / qubit.decay_time("cpmg", pulses)  # its passband at half its decay time
    ends = sorted([band_top, 1 / (2 * gate_length)])
    return replace(qubit, floor_end=log_uniform(rng, *ends))


def curve_file(qubit, name, pulses, shots, misread, rng):
    """The counts of one curve, in even steps to about three decay times. Ramsey's has fringes."""
    tau = qubit.decay_time(name, pulses)
    times = np.linspace(0, tau * rng.uniform(2.5, 4), rng.integers(40, 80))[1:]
    exponents = [exponent(qubit.level, name, pulses, t, qubit.t1, qubit.static) for t in times]
    kept = np.exp(-np.array(exponents))
    if name == "ramsey":
        kept *= np.cos(2 * np.pi * rng.uniform(1, 2.5) * times / tau)
    ground = 1 - kept if name == "t1" else (1 + kept) / 2
    chance = misread[1] + (1 - sum(misread)) * ground
    columns = {"duration_s": times, "shots": shots, "survived": rng.binomial(shots, chance)}
    return {"file": pd.DataFrame(columns), "sequence": name, "pulses": pulses}


def random_run(seed):
    rng = np.random.default_rng([seed, 27])
    qubit = random_spin(rng) if seed % 2 else random_transmon(rng)
    degrees = rng.choice([90, 180])
    drive, dt = random_gate(qubit, degrees, rng)
    trains = CPMG_PULSES[rng.integers(len(CPMG_PULSES))]
    if seed % EARLY_END_EVERY == 0:
        qubit = with_early_end(qubit, max(trains), len(drive) * dt, rng)
    shots = int(log_uniform(rng, 500, 5000))
    worst_readout = 0.08 if qubit.anharmonicity else 0.2
    misread = (rng.uniform(0.005, worst_readout / 2), rng.uniform(0.02, worst_readout))
    curves = [("t1", 0), ("ramsey", 0), ("echo", 1), *(("cpmg", n) for n in trains)]
    files = [curve_file(qubit, *curve, shots, misread, rng) for curve in curves]
    return Run(qubit, files, drive, dt, f"x{degrees}")


def truth(run):
    """Relaxation, the pulse's own faults and the static noise exactly; the rest to first order."""
    qubit = run.qubit
    causes = {"t1": qubit.t1, "target": run.target, "substeps": 1, **qubit.third_level}
    nodes, weights = np.polynomial.hermite_e.hermegauss(STATIC_NODES)
    detunings = np.sqrt(qubit.static) * nodes
    errors = [monte_carlo(run.drive, run.dt, detuning=x, **causes).error for x in detunings]
    fast = first_order(run.drive, run.dt, "z", qubit.level, **qubit.third_level)
    return np.average(errors, weights=weights) + fast.error


def truth_by_monte_carlo(run, traces):
    qubit = run.qubit
    causes = {"t1": qubit.t1, "slow_z": np.sqrt(qubit.static), "z_spectrum": qubit.level}
    causes |= qubit.third_level
    rng = np.random.default_rng(1)
    return monte_carlo(run.drive, run.dt, rng, traces, target=run.target, **causes).error


def analysed(run, curves, analyse):
    """What `qcns.reconstruct` or `qcns.fit` makes of one of the `CURVE_SETS`, with no hint."""
    with warnings.catch_warnings(action="ignore"):
        return analyse(counts=run.files[CURVE_SETS[curves]])


def estimate(run, result):
    """The budget's error, and the error of that."""
    anharmonicity = run.qubit.anharmonicity
    qubit = {"anharmonicity_mhz": anharmonicity / (2e6 * np.pi)} if anharmonicity else {}
    with warnings.catch_warnings(action="ignore"):
        found = qcns.budget(result, run.drive, run.dt, qubit=qubit, target=run.target)
    return {"error": found.error.item(), "stderr": found.error_stderr.item()}


def labels(run):
    kind = "transmons" if run.qubit.anharmonicity else "spins"
    return {"kind": kind, "ends_early": np.isfinite(run.qubit.floor_end)}


def study(seeds, analyse=qcns.reconstruct):
    """A row for each seed and each set of curves."""
    rows = []
    for seed in seeds:
        run = random_run(seed)
        known = {"seed": seed, "truth": truth(run), **labels(run)}
        for curves in CURVE_SETS:
            found = estimate(run, analysed(run, curves, analyse))
            rows.append(known | found | {"curves": curves})
    return pd.DataFrame(rows)


def figures(rows):
    """How the estimates compare with the truth. One that is NaN counts as a miss."""
    ratio = rows.error / rows.truth
    pull = abs(rows.error - rows.truth) / rows.stderr
    return {
        "runs": len(rows),
        "median": ratio.median(),
        "10th": ratio.quantile(0.1),
        "90th": ratio.quantile(0.9),
        "within 10%": np.mean(abs(ratio - 1) <= 0.1),
        "within 3 errors": np.mean(pull <= 3),
        "within 1 error": np.mean(pull <= 1),
        "error bar": (rows.stderr / rows.error).median(),
    }


def summary(rows):
    """The figures of each group. The early ends are among the transmons and the spins too."""
    table = {}
    for curves, part in rows.groupby("curves"):
        groups = {"all": part, **dict(list(part.groupby("kind")))}
        groups["floor goes on"] = part[~part.ends_early]
        groups["floor ends early"] = part[part.ends_early]
        table |= {(curves, name): figures(x) for name, x in groups.items() if len(x)}
    return pd.DataFrame.from_dict(table, orient="index").round(3).to_string()


def main(first=0, count=RUNS):
    seeds = range(first, first + count)
    runs = [random_run(seed) for seed in seeds[:10]]
    checks = [truth(run) / truth_by_monte_carlo(run, 10_000) for run in runs]
    print(f"The truth over the Monte Carlo: {min(checks):.3f} to {max(checks):.3f}", flush=True)
    print(f"Through reconstruct:\n{summary(study(seeds))}", flush=True)
    fitted = seeds[: max(1, count // FITTED_SHARE)]
    print(f"Through fit, with no start:\n{summary(study(fitted, qcns.fit))}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
