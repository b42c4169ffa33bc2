"""Simulating an experiment."""

import math
from collections.abc import Mapping
from typing import Any

import xarray

from qcns.api.arguments import Noise, Tables, components_of, is_result, sequences_of, tables_of
from qcns.api.display import shown
from qcns.api.rehearsal import simulate_probes
from qcns.coherence.simulate import simulate_curves
from qcns.config.consistency import refuse, simulation_problems
from qcns.config.loading import argument_settings
from qcns.config.slices import SHOT_KEYS
from qcns.datasets.settings import sliced
from qcns.errors import InputError
from qcns.readers.waveforms.files import read_tables
from qcns.simulation.scenarios import Scenario


def simulate(
    probes: Tables,
    *,
    amplitude_noise: "Noise | None" = None,
    dephasing_noise: "Noise | None" = None,
    detuning_rad_per_us: float | None = None,
    t2_us: float | str | None = None,
    qubit: Mapping[str, float | None] | None = None,
    drive_line: Mapping[str, float | None] | None = None,
    realizations: int | None = None,
    shots: int | None = None,
    readout_error: Mapping[str, float] | None = None,
    seed: int | None = None,
) -> xarray.Dataset:
    """Propagate each probe through noise traces: both signs of each axis, and the reference rows.

    Args:
        probes: A waveform table or its path, or a list of them. Any quadrature is played too.
            Or results of `sequences`, whose π pulses feel a gain error and a detuning.
        amplitude_noise: The config's list of components, two-sided in 1/Hz. Or a result of `fit`
            or of `reconstruct`, or the path of one or of a config file.
        dephasing_noise: The same for the shape of the dephasing, which is scaled to `t2_us`.
            Without that, a result keeps its level in rad²/s, and so does a list for sequences.
        detuning_rad_per_us: The static Δ in H = Δ σ₃, in rad/µs.
        t2_us: T2 in µs, or "measured" to keep the level of `dephasing_noise`. None is no dephasing.
        qubit: Any of `t1_us`, `anharmonicity_mhz` and `gain_error`.
        drive_line: Faults of the line, as in the config: any of `compression`, `offset_dbc`,
            `second_harmonic_dbc`, `extra_decay`, `reset_wait_us`, `t1_wander`, `slow_noise`
            and `passes`.
        realizations: The number of noise traces.
        shots: For each row. None gives exact probabilities.
        readout_error: The chances `survived_as_lost` and `lost_as_survived`; it needs shots.
        seed: Of the traces and the shots.

    The noises, `realizations` and `seed` default to the config's, which are the paper's.

    Returns:
        `survival(probe, axis)` and its error, `survived`, the same for the − states and the idle
        rows, and the true `amplitude_overlap`. Pass it to `reconstruct` or `fit` as the counts.

    >>> import qcns
    >>> table = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=10)
    >>> counts = qcns.simulate(table, t2_us=30, shots=1000, realizations=64, seed=3)
    >>> counts.survived.shape, counts.attrs["seed"]
    ((10, 3), 3)
    """
    sequences, noises = (
        sequences_of(probes),
        {"amplitude_noise": amplitude_noise, "dephasing_noise": dephasing_noise},
    )
    if dephasing_noise is not None and t2_us is None:
        if not (sequences or is_result(dephasing_noise)):
            raise InputError(
                "dephasing_noise: is a shape. Set t2_us too, to a time or to 'measured'."
            )
        t2_us = "measured"
    sweeps: dict[str, list[Any]] = {"detunings_rad_per_us": [detuning_rad_per_us], "t2_us": [t2_us]}
    simulation = {"realizations": realizations, "shots": shots, "readout_error": readout_error}
    chosen = {key: [x for x in values if x is not None] for key, values in sweeps.items()}
    settings = argument_settings(
        {"seed": seed, "qubit": qubit, "drive_line": drive_line, "simulation": simulation | chosen}
    )
    settings |= {key: components_of(x, key) for key, x in noises.items() if x is not None}
    scenario = Scenario(*(next(iter(settings["simulation"][key]), None) for key in sweeps))
    if sequences is None:
        return shown(simulate_probes(read_tables(tables_of(probes)), settings, scenario))
    if amplitude_noise is not None or drive_line is not None:
        raise InputError(
            "the pulses of sequences have no noise. Leave out amplitude_noise and drive_line."
        )
    refuse(simulation_problems(settings, math.inf, "", dephased=t2_us is not None))
    used = sliced(
        settings,
        f"seed qubit simulation.realizations {SHOT_KEYS}"
        + " dephasing_noise" * (t2_us is not None),
    )
    return shown(simulate_curves(sequences, used, scenario))
