"""The leakage that noise drives, against a three-level Monte Carlo that shares no code with qcns.

./run python -m tests.studies.leakage_studies prints the figures of the manual.
"""

import itertools

import numpy as np
import pandas as pd

from tests.studies.curve_studies import gaussian
from tests.studies.gate_model import cosine_pulse, first_order, monte_carlo
from tests.studies.gate_studies import CUTOFF_HERTZ, as_given, budget, xy8

ANHARMONICITY_MHZ = -237  # No pulse or wait here lasts a whole number of its half periods.
ANHARMONICITY = 2e6 * np.pi * ANHARMONICITY_MHZ
LINE_WIDTH_MHZ = 10  # A short pulse sees this as narrow, and a long one as broad.

# A noise's size is the whole error that it would cause to first order.
SIZES = (1e-5, 1e-3, 0.03, 0.3)


def short_pulse():
    return cosine_pulse(180, 20e-9, 40, drag_s=0.5 / ANHARMONICITY)


def long_pulse():
    return cosine_pulse(180, 2e-6, 400)


GATES = {
    "DRAG, 20 ns": (short_pulse, "x180"),
    "cosine, 2 µs": (long_pulse, "x180"),
    "XY8, 2 µs": (xy8, "identity"),
}
NOISES = {"dephasing": "z", "amplitude": "gain"}

# Each shape at a level of 1, as the Monte Carlo gets it and as qcns does.
SHAPES = {
    "white": (lambda hertz: np.where(hertz < CUTOFF_HERTZ, 1.0, 0), {"model": "flat"}),
    "line": (
        lambda hertz: gaussian(hertz / 1e6, -ANHARMONICITY_MHZ, LINE_WIDTH_MHZ),
        {"model": "gaussian", "center_mhz": -ANHARMONICITY_MHZ, "width_mhz": LINE_WIDTH_MHZ},
    ),
}


def stated(gate, results):
    """The budget's error and its leakage."""
    make, target = GATES[gate]
    qubit = {"anharmonicity_mhz": ANHARMONICITY_MHZ}
    found = budget(results, *as_given(make), qubit=qubit, target=target)
    return found.error.item(), found.contribution.sel(cause="leakage").item()


def case(gate, noise, shape, size, traces):
    """The true leakage, the part that the noise adds to it, and the budget over each truth."""
    make, target = GATES[gate]
    spectrum, model = SHAPES[shape]
    kind = NOISES[noise]
    level = size / first_order(*make(), kind, spectrum, anharmonicity=ANHARMONICITY).error

    causes = {"target": target, "anharmonicity": ANHARMONICITY}
    quiet = monte_carlo(*make(), **causes)
    causes[f"{kind}_spectrum"] = lambda hertz: level * spectrum(hertz)
    noisy = monte_carlo(*make(), np.random.default_rng(1), traces, **causes)
    added = noisy.leakage - quiet.leakage

    component = model | {"level_per_hz": level, "cutoff_mhz": CUTOFF_HERTZ / 1e6}
    error, leakage = stated(gate, {f"{noise}_noise": [component]})
    _, quiet_leakage = stated(gate, [])
    return {
        "level": level,
        "leakage": noisy.leakage,
        "added": added,
        "leakage_ratio": leakage / noisy.leakage,
        "added_ratio": (leakage - quiet_leakage) / added,
        "error_ratio": error / noisy.error,
    }


def main():
    for gate in GATES:
        rows = {x: case(gate, *x, 4000) for x in itertools.product(NOISES, SHAPES, SIZES)}
        table = pd.DataFrame.from_dict(rows, orient="index")
        print(f"{gate}\n{table.to_string(float_format='{:.3g}'.format)}\n", flush=True)


if __name__ == "__main__":
    main()
