"""Simulating a table of probes outside the workflow, and filling in an exported sheet from that."""

from collections.abc import Sequence

import numpy as np

from qcns.arrays import Array
from qcns.config.consistency import length_problems, refuse, simulation_problems
from qcns.config.slices import SHOT_KEYS, simulation_settings
from qcns.datasets.probabilities import AXES, PAIRS, IdleRows
from qcns.datasets.settings import Settings, merged, sliced
from qcns.datasets.sheet import SheetRow
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.qubit import ReadoutError
from qcns.simulation.monte_carlo import moments_from_settings
from qcns.simulation.scenarios import Scenario
from qcns.simulation.survival import survival_from_settings


def simulate_probes(
    table: Waveforms, settings: Settings, scenario: Scenario, idle: IdleRows | None = None
) -> Survival:
    """Simulate one scenario of the checked `settings`.

    The `idle` rows default to those of the table.
    """
    dephased = scenario.t2_us is not None
    refuse(length_problems(("probes",), len(table.time)))
    refuse(simulation_problems(settings, 0.5e-6 / table.dt, "dt_ns", dephased=dephased))
    moments = moments_from_settings(
        table, simulation_settings(settings, dephased=dephased), scenario, idle=idle
    )
    return survival_from_settings(moments, sliced(settings, SHOT_KEYS), scenario)


def rehearse(
    table: Waveforms, rows: Sequence[SheetRow], settings: Settings, scenario: Scenario
) -> Array:
    """The number of survivors in each row of a sheet, drawn from the row's own shots."""
    waits = sorted({(AXES.index(row.axis), row.delay) for row in rows if row.probe is None})
    idle = [(axis, sign, delay) for axis, delay in waits or [(0, 0.0)] for sign in (1, -1)]
    exact = merged(settings, {"simulation": {"shots": None, "readout_error": vars(ReadoutError())}})
    found = simulate_probes(
        table, exact, scenario, IdleRows(*map(np.array, zip(*idle, strict=True)))
    )
    driven, place = (
        found.probabilities().survival,
        {probe: n for n, probe in enumerate(table.probe)},
    )
    chances = [
        found.idle_survival[idle.index((AXES.index(row.axis), row.sign, row.delay))]
        if row.probe is None
        else driven[place[row.probe], PAIRS.index(row.axis + row.measure), int(row.sign < 0)]
        for row in rows
    ]
    readout = ReadoutError(**settings["simulation"]["readout_error"])
    read = readout.apply(np.array(chances), np.array([row.sign for row in rows]))
    rng = np.random.default_rng(np.random.SeedSequence(settings["seed"], spawn_key=(2,)))
    return np.asarray(rng.binomial([row.shots or 0 for row in rows], read.clip(0, 1)))
