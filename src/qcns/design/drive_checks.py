"""The probes that check the drive line: a weak probe, and three Rabi pulses."""

import math
from dataclasses import replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.waveforms import WaveformTable, peak_rates
from qcns.design.probes import ProbeGrid, bessel_root, calibrated_probe
from qcns.design.waveforms import tabulate
from qcns.errors import InputError
from qcns.filters.first_order import total_response
from qcns.qubit import stark_quadrature

RABI_LEVELS = (0.4, 0.7, 1.0)  # of the strongest probe's peak
# The pulses have one length. The weakest turns by 10 rad, so a gain within ±30% has no alias.
_RABI_ANGLE = 25.0  # rad, of the strongest
AIMED_POWER, _MOST_POWER = 0.1, 0.5  # of the weak probe, over that of the probe at its frequency


def with_checks(
    table: WaveformTable, anharmonicity_mhz: float | None, granularity: int = 1, fewest: int = 2
) -> WaveformTable:
    """The table, and then the checks. A Rabi pulse has at least `fewest` samples, in a multiple of
    the `granularity`.
    """
    roles, dt, samples = table.roles(), table.dt, len(table.time)
    weak, cycles = _weak_probe(table.take("probe", roles == "amplitude"))
    peak = peak_rates(table.rabi_rate).max()
    steps = granularity * math.ceil(max(_RABI_ANGLE / (peak * dt), fewest) / granularity)
    steps = min(steps, samples)
    rates = np.vstack([weak, np.outer(RABI_LEVELS, peak * (np.arange(samples) < steps))])
    frequency = np.array([cycles / table.duration, *[0] * len(RABI_LEVELS)])
    checks = tabulate(rates, dt, frequency, probe=table.probe.max() + 1 + np.arange(len(rates)))
    if table.quadrature is not None:
        checks = replace(checks, quadrature=np.zeros(rates.shape))
        if anharmonicity_mhz:  # the shift does not matter in a short pulse
            np.asarray(checks.quadrature)[:1] = stark_quadrature(rates[:1], dt, anharmonicity_mhz)
    return WaveformTable.concatenate(
        [table, checks],
        "probe",
        role=np.array([*roles, "weak", *["rabi"] * len(RABI_LEVELS)]),
        steps=np.array([*[samples] * (len(roles) + 1), *[steps] * len(RABI_LEVELS)]),
    )


def _weak_probe(probes: WaveformTable) -> tuple[Array, int]:
    """The sine on the first root of J₀, and its number of cycles.

    Its power grows with its frequency, and the bias from 1/f dephasing falls. So it takes the
    highest frequency at which it is still weak beside the probe that is there.
    """
    cycles = np.rint(probes.modulation_frequency * probes.duration).clip(1)
    power = (bessel_root(1) * 2 * np.pi * cycles / probes.duration) ** 2 * probes.duration / 8
    share = power / total_response(probes.rabi_rate, probes.dt).clip(1e-300)
    if not (share <= _MOST_POWER).any():
        raise InputError(
            "the checks need a probe of the amplitude noise that is much stronger than 2.4 times "
            "its own frequency, to compare a weak probe with. Use the flat_top family, with a "
            "higher max_rabi_mhz or longer probes."
        )
    chosen = int(cycles[share <= max(AIMED_POWER, share.min())].max())
    between_the_first_roots = (bessel_root(1) + 1.5) * 2 * np.pi * chosen / probes.duration
    grid = ProbeGrid(len(probes.time), probes.dt, chosen, between_the_first_roots)
    return calibrated_probe(grid, chosen)[0], chosen
