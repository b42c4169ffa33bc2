"""`qcns.simulate`, which simulates the counts of probes or of decay curves."""

import math
from collections.abc import Mapping
from typing import Any

import xarray

from qcns.api.arguments import (
    Noise,
    Tables,
    components_of,
    is_dataset_or_path,
    sequences_of,
    tables_of,
)
from qcns.api.display import as_dataset
from qcns.api.rehearsal import simulate_probes
from qcns.coherence.simulate import simulate_curves
from qcns.config.consistency import refuse, simulation_problems
from qcns.config.loading import argument_settings
from qcns.config.slices import SHOT_KEYS
from qcns.datasets.sequences import Curves, Sequences
from qcns.datasets.settings import Settings, sliced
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
    """Simulate the counts that drive waveforms (probes) or pulse sequences give on a noisy qubit.

    Each probe is measured from the + and the − state of x, y and z. Measurements with no drive,
    which calibrate the readout, are added.

    Args:
        probes: A waveform table or its path, or a list of them. Any drive about y is played too.
            Or results of `sequences`, whose π pulses feel a gain error and a detuning.
        amplitude_noise: A list of the spectrum's terms, two-sided in 1/Hz, such as
            [{"model": "flat", "level_per_hz": 1e-10, "cutoff_mhz": 2}]. Or a result of `fit`
            or of `reconstruct`, or the path of one or of a config file.
        dephasing_noise: The shape of the dephasing, in any form that `amplitude_noise` takes. It is
            scaled to `t2_us`. Without that, a result keeps its level in rad²/s, and so does a list
            for sequences.
        detuning_rad_per_us: The static Δ in H = Δ σ₃, in rad/µs.
        t2_us: T2 in µs, or "measured" to keep the level of `dephasing_noise`. None is no dephasing.
        qubit: Any of `t1_us`, `anharmonicity_mhz` and `gain_error`.
        drive_line: Faults of the drive's hardware, as in the config: any of `compression`,
            `offset_dbc`, `second_harmonic_dbc`, `extra_decay`, `reset_wait_us`, `t1_wander`,
            `slow_noise` and `passes`.
        realizations: The number of noise traces.
        shots: The shots of each measurement. None gives exact probabilities.
        readout_error: The chances `survived_as_lost` and `lost_as_survived`, that + is read as −
            and the reverse. It needs shots.
        seed: The random seed of the traces and the shots.

    The noises, `realizations` and `seed` default to the config's, which are the paper's.

    Returns:
        The chance of reading the prepared state, `survival(probe, axis)`, with its error and its
        count `survived`. The same for the − states and for no drive. The true `amplitude_overlap`,
        which is the noise spectrum integrated over each probe's filter function. Pass the result
        to `reconstruct` or `fit` as the counts.

    >>> import qcns
    >>> table = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=10)
    >>> counts = qcns.simulate(table, t2_us=30, shots=1000, realizations=64, seed=3)
    >>> counts.survived.shape, counts.attrs["seed"]
    ((10, 3), 3)
    """
    sequences = sequences_of(probes)
    if dephasing_noise is not None and t2_us is None:
        has_absolute_level = sequences is not None or is_dataset_or_path(dephasing_noise)
        if not has_absolute_level:
            raise InputError(
                "dephasing_noise: gives only the shape of the spectrum. Set t2_us too: to the T2 "
                "in µs that the noise is scaled to give, or to 'measured' to keep the levels as "
                "they are given."
            )
        t2_us = "measured"

    # The arguments are checked as a config, which has lists of detunings and of T2s.
    simulation = {
        "realizations": realizations,
        "shots": shots,
        "readout_error": readout_error,
        "detunings_rad_per_us": [] if detuning_rad_per_us is None else [detuning_rad_per_us],
        "t2_us": [] if t2_us is None else [t2_us],
    }
    config = {"seed": seed, "qubit": qubit, "drive_line": drive_line, "simulation": simulation}
    settings = argument_settings(config)
    if amplitude_noise is not None:
        settings["amplitude_noise"] = components_of(amplitude_noise, "amplitude_noise")
    if dephasing_noise is not None:
        settings["dephasing_noise"] = components_of(dephasing_noise, "dephasing_noise")
    scenario = Scenario(
        detuning_rad_per_us=_first_or_none(settings["simulation"]["detunings_rad_per_us"]),
        t2_us=_first_or_none(settings["simulation"]["t2_us"]),
    )

    if sequences is None:
        table = read_tables(tables_of(probes))
        return as_dataset(simulate_probes(table, settings, scenario))
    if amplitude_noise is not None or drive_line is not None:
        raise InputError(
            "the π pulses of sequences are simulated with no amplitude noise and no faults of the "
            "drive line. Leave out amplitude_noise and drive_line."
        )
    return as_dataset(_simulate_sequences(sequences, settings, scenario))


def _first_or_none(values: list[Any]) -> Any:
    """The first item of a list, or None if the list is empty."""
    return values[0] if values else None


def _simulate_sequences(sequences: Sequences, settings: Settings, scenario: Scenario) -> Curves:
    """Simulate the decay curves that π-pulse `sequences`, such as CPMG, give on a noisy qubit.

    `settings` is the checked config, with the noise, the qubit and the shots. `scenario` gives the
    detuning and T2.
    """
    is_dephased = scenario.t2_us is not None
    # Sequences have no time step, so no Nyquist frequency limits their noise.
    refuse(simulation_problems(settings, math.inf, "", dephased=is_dephased))
    used_keys = f"seed qubit simulation.realizations {SHOT_KEYS}"
    if is_dephased:
        used_keys += " dephasing_noise"
    return simulate_curves(sequences, sliced(settings, used_keys), scenario)
