"""Simulating drive waveforms on a noisy qubit, for `qcns.simulate` and `qcns simulate`.

The command fills in counts.csv, the table of measurements to make that `qcns export` wrote.
"""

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

_SHOTS_STREAM = 2  # keeps the random shots independent of the noise traces of the same seed


def simulate_probes(
    table: Waveforms, settings: Settings, scenario: Scenario, idle: IdleRows | None = None
) -> Survival:
    """Simulate the chance that a prepared state survives each drive waveform in `table`.

    `settings` is the checked config, with the noise and the qubit. `scenario` gives the detuning
    and T2. `idle` lists the measurements to simulate in which the qubit waits with no drive. Its
    default is the usual set for the table.
    """
    is_dephased = scenario.t2_us is not None
    nyquist_mhz = 0.5e-6 / table.dt
    refuse(length_problems(("probes",), len(table.time)))
    refuse(simulation_problems(settings, nyquist_mhz, "dt_ns", dephased=is_dephased))
    used_settings = simulation_settings(settings, dephased=is_dephased)
    moments = moments_from_settings(table, used_settings, scenario, idle=idle)
    return survival_from_settings(moments, sliced(settings, SHOT_KEYS), scenario)


def rehearse(
    table: Waveforms, rows: Sequence[SheetRow], settings: Settings, scenario: Scenario
) -> Array:
    """Simulate the measurements that `qcns export` listed in counts.csv, and return their counts.

    Each of the `rows` prepares a state, plays a waveform of `table` or waits, and measures. Its
    count is how many of its shots read the prepared sign, with shot noise and readout errors.
    `settings` is the config with the noise and the qubit, and `scenario` gives the detuning and T2.
    """
    survival = _exact_survival(table, rows, settings, scenario)
    readout = ReadoutError(**settings["simulation"]["readout_error"])
    signs = np.array([row.sign for row in rows])
    read_as_survived = readout.apply(survival, signs).clip(0, 1)

    shots = [row.shots or 0 for row in rows]
    seed = np.random.SeedSequence(settings["seed"], spawn_key=(_SHOTS_STREAM,))
    return np.asarray(np.random.default_rng(seed).binomial(shots, read_as_survived))


def _exact_survival(
    table: Waveforms, rows: Sequence[SheetRow], settings: Settings, scenario: Scenario
) -> Array:
    """Simulate the probability that each measurement in `rows` reads the sign that it prepared.

    Each prepares a state, plays a waveform of `table` or waits, and measures. `settings` is the
    config with the noise and the qubit, and `scenario` gives the detuning and T2. There is no shot
    noise or readout error.
    """
    references = _reference_rows(rows)
    axes, signs, delays = zip(*references, strict=True)
    idle = IdleRows(np.array(axes), np.array(signs), np.array(delays))
    perfect_readout = {"shots": None, "readout_error": vars(ReadoutError())}
    exact_settings = merged(settings, {"simulation": perfect_readout})
    simulated = simulate_probes(table, exact_settings, scenario, idle)

    driven = simulated.probabilities().survival  # (probe, pair of axes, sign)
    position_of = {probe: position for position, probe in enumerate(table.probe)}
    survival = []
    for row in rows:
        if row.probe is None:
            reference = references.index((AXES.index(row.axis), row.sign, row.delay))
            survival.append(simulated.idle_survival[reference])
        else:
            pair = PAIRS.index(row.axis + row.measure)
            sign = 1 if row.sign < 0 else 0
            survival.append(driven[position_of[row.probe], pair, sign])
    return np.array(survival)


def _reference_rows(rows: Sequence[SheetRow]) -> list[tuple[int, int, float]]:
    """List the measurements with no drive that must be simulated, among all those in `rows`.

    In each, the qubit is prepared in the + or − state of an axis, waits, and is measured. Each is
    (index of the axis, sign, delay in s), and each axis and delay comes with both signs. If `rows`
    has no such measurement, the list still has one pair.
    """
    waits = {(AXES.index(row.axis), row.delay) for row in rows if row.probe is None}
    if not waits:
        waits = {(0, 0.0)}
    references = []
    for axis, delay in sorted(waits):
        references.append((axis, 1, delay))
        references.append((axis, -1, delay))
    return references
