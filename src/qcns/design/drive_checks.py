"""Extra waveforms that test the drive's hardware.

A probe of low power measures T1 under a drive, and three constant pulses measure the gain.
"""

import math
from dataclasses import replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.waveforms import WaveformTable, peak_rates
from qcns.design.probes import HALF_ROOT_SPACING, ProbeGrid, bessel_root, calibrated_probe
from qcns.design.waveforms import tabulate
from qcns.errors import InputError
from qcns.filters.first_order import total_response
from qcns.qubit import stark_quadrature

RABI_LEVELS = (0.4, 0.7, 1.0)  # the rates of the Rabi pulses, over the strongest probe's peak
# The angle of the strongest Rabi pulse, in rad. The pulses have one length, so the weakest turns by
# 10 rad, and a gain within ±30% has no alias.
_RABI_ANGLE = 25.0
# The weak probe's power over that of the ordinary probe at its frequency: the share that is aimed
# at, and the largest that is accepted. Both values are assumptions.
AIMED_POWER = 0.1
_MOST_POWER = 0.5
_TINY_RESPONSE = 1e-300  # in 1/s; it avoids a division by zero for a probe that is all zeros


def with_checks(
    table: WaveformTable, anharmonicity_mhz: float | None, granularity: int = 1, fewest: int = 2
) -> WaveformTable:
    """Return the `table` of probes with four waveforms added, which test the drive's hardware.

    One is a probe of low power (the weak probe), which measures T1 under a drive. The other three
    are constant Rabi pulses, which measure the gain: the Rabi rate that the qubit sees, over the
    rate that was asked for. A Rabi pulse has at least `fewest` samples, in a multiple of the
    `granularity`. If the table has a drive about y, the weak probe gets such a drive too, which
    undoes the Stark shift of a transmon with the anharmonicity `anharmonicity_mhz`.
    """
    roles = table.roles()
    samples = len(table.time)
    pulse_count = len(RABI_LEVELS)
    weak_rate, weak_cycles = _weak_probe(table.take("probe", roles == "amplitude"))
    pulse_rates, pulse_steps = _rabi_pulses(table, granularity, fewest)

    rates = np.vstack([weak_rate, pulse_rates])
    frequency = np.zeros(len(rates))
    frequency[0] = weak_cycles / table.duration
    numbers = table.probe.max() + 1 + np.arange(len(rates))
    checks = tabulate(rates, table.dt, frequency, probe=numbers)
    if table.quadrature is not None:
        quadrature = np.zeros(rates.shape)
        # Only the weak probe needs one: the Stark shift does not matter in a short Rabi pulse.
        if anharmonicity_mhz:
            quadrature[:1] = stark_quadrature(rates[:1], table.dt, anharmonicity_mhz)
        checks = replace(checks, quadrature=quadrature)

    all_roles = list(roles) + ["weak"] + ["rabi"] * pulse_count
    all_steps = [samples] * (len(roles) + 1) + [pulse_steps] * pulse_count
    return WaveformTable.concatenate(
        [table, checks], "probe", role=np.array(all_roles), steps=np.array(all_steps)
    )


def _rabi_pulses(table: WaveformTable, granularity: int, fewest: int) -> tuple[Array, int]:
    """The constant pulses that measure the drive's gain, and the number of steps that they last.

    The rates are (pulse, time) in rad/s, and zero after a pulse's end. They are 0.4, 0.7 and 1
    times the highest rate in the `table` of probes, and lie on its time grid. The number of steps
    is a multiple of `granularity` and at least `fewest`, but never more than a probe has.
    """
    samples = len(table.time)
    peak = peak_rates(table.rabi_rate).max()
    needed_steps = max(_RABI_ANGLE / (peak * table.dt), fewest)
    steps = granularity * math.ceil(needed_steps / granularity)
    steps = min(steps, samples)
    strongest = np.zeros(samples)
    strongest[:steps] = peak
    return np.outer(RABI_LEVELS, strongest), steps


def _weak_probe(probes: WaveformTable) -> tuple[Array, int]:
    """Design a low-power probe to compare with these `probes`, which measures T1 under a drive.

    Returns this weak probe's (time,) Rabi rate in rad/s, and its number of cycles. It is the sine
    Ω₀ sin λt for which Ω₀/λ is the first root of the Bessel function J₀, so that a static detuning
    does not affect it. A higher frequency lowers the bias from 1/f dephasing, but needs more power.
    So the highest frequency is taken at which the sine is still weak beside the one of the `probes`
    that has this frequency.
    """
    duration = probes.duration
    cycles = np.rint(probes.modulation_frequency * duration).clip(1)
    weak_amplitude = bessel_root(1) * 2 * np.pi * cycles / duration
    weak_response = weak_amplitude**2 * duration / 8  # ¼ ∫ Ω² dt of a sine
    probe_response = total_response(probes.rabi_rate, probes.dt).clip(_TINY_RESPONSE)
    power_share = weak_response / probe_response
    if not (power_share <= _MOST_POWER).any():
        raise InputError(
            "the checks of the drive line (extra waveforms that test the drive's hardware) cannot "
            "be added, because no probe waveform is strong enough. They compare a weak probe with "
            "a strong one, so they need a probe of the amplitude noise whose Rabi rate is well "
            "above 2.4 times its modulation frequency. Make stronger or longer probes: raise "
            "max_rabi_mhz or samples in qcns.probes('flat_top', ...) or in the config's section "
            "probes, or raise --max-rabi-mhz in qcns plan. Or leave out --checks (probes.checks in "
            "a config)."
        )
    is_weak_enough = power_share <= max(AIMED_POWER, power_share.min())
    chosen = int(cycles[is_weak_enough].max())

    # Under a Rabi limit between the first two roots, the highest root that fits is the first.
    limit = (bessel_root(1) + HALF_ROOT_SPACING) * 2 * np.pi * chosen / duration
    grid = ProbeGrid(len(probes.time), probes.dt, frequencies=chosen, max_rabi=limit)
    return calibrated_probe(grid, chosen).rabi_rate, chosen
