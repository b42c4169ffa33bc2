"""`qcns.probes` and `qcns.sequences`, which make the waveforms and the sequences to play."""

import math
from typing import Any

import numpy as np
import xarray
from numpy.typing import ArrayLike

from qcns.api.arguments import in_si_units
from qcns.arrays import Array, carried_unit, positive_number, real_array
from qcns.config.consistency import grid_problems, probe_doubts, refuse
from qcns.config.loading import argument_settings
from qcns.config.slices import LAB_FAMILIES, optimized_settings, probe_settings
from qcns.datasets.sequences import Sequences, pattern_named
from qcns.design.families import probes_from_settings
from qcns.errors import InputError, about, warn
from qcns.limits import MOST_SEQUENCES


def probes(
    family: str,
    *,
    samples: int | None = None,
    dt_ns: float | None = None,
    frequencies: int | None = None,
    max_rabi_mhz: float | None = None,
    nw: float | None = None,
    anharmonicity_mhz: float | None = None,
    orders: int | None = None,
    epsilon: float | None = None,
    seed: int | None = None,
) -> xarray.Dataset:
    """Make a table of probes: drive waveforms that each measure the noise near one frequency.

    Probe m is modulated at the frequency m/T, for T = samples · dt.

    Args:
        family: The kind of waveform. In a lab, use "flat_top", a smoothed square wave, to measure
            amplitude noise, or "spin_lock", a constant drive, to measure dephasing. The others are
            the sines "calibrated" and "dephasing_robust", "dpss" with a Slepian envelope, and the
            numerically "optimized".
        samples, dt_ns: The steps of a probe, and their length in ns.
        frequencies: The number of probes.
        max_rabi_mhz: The limit on the Rabi rate Ω/2π, in MHz.
        nw: The time-bandwidth product of "dpss" and "optimized".
        anharmonicity_mhz: A transmon's α/2π, to add the drive about y that undoes its Stark shift.
        orders, epsilon, seed: For "optimized": the number of Slepian windows in its basis, the
            tolerance for dropping constraints on the Rabi rate, and the random seed.

    The defaults are those of the config's `probes`, or of its `optimization` for "optimized".

    Returns:
        `rabi_rate(probe, time)` in rad/s, `modulation_frequency` in Hz, and figures of merit.

    >>> import qcns
    >>> table = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=10)
    >>> table.rabi_rate.shape, bool(table.dephasing_dc.max() < 1e-20)
    ((10, 500), True)
    """
    if not isinstance(family, str):
        raise InputError(
            "family: must be one name, such as 'flat_top'. It chooses the kind of waveform, so "
            "call qcns.probes once for each kind."
        )
    config: dict[str, Any] = {
        "seed": seed,
        "probes": {"families": family, "anharmonicity_mhz": anharmonicity_mhz},
        "optimization": {"orders": orders, "epsilon": epsilon},
    }
    # The optimized family has a time grid of its own, in another section of the config.
    section = "optimization" if family == "optimized" else "probes"
    config[section] |= {
        "samples": samples,
        "dt_ns": dt_ns,
        "frequencies": frequencies,
        "max_rabi_mhz": max_rabi_mhz,
        "nw": nw,
    }
    settings = argument_settings(config)
    refuse(grid_problems(settings, section))
    if anharmonicity_mhz is not None and family not in LAB_FAMILIES:
        raise InputError(
            f"anharmonicity_mhz: the {family} probes are made as in the published paper, with no "
            "quadrature to correct for a third level. Give anharmonicity_mhz to qcns.export "
            "instead, which adds that quadrature."
        )

    if family == "optimized":
        from qcns.design.optimization import optimized_from_settings  # slow to import

        return optimized_from_settings(optimized_settings(settings)).to_xarray()
    for _, doubt in probe_doubts(settings["probes"]):
        warn(f"max_rabi_mhz: {doubt}")
    return probes_from_settings(probe_settings(settings, family)).to_xarray()


def sequences(
    family: ArrayLike = "cpmg",
    *,
    pulses: ArrayLike | None = None,
    duration_s: ArrayLike,
    pulse_ns: float | None = None,
) -> xarray.Dataset:
    """A table of π-pulse sequences for decay curves, which qcns's functions take as `probes`.

    Args:
        family: "t1", "ramsey", "echo", "cpmg", "xy4", "xy8", "xy16" or "udd", or an array of them.
        pulses: The numbers n of π pulses, which the first three families do not need.
        duration_s: The times T from the first π/2 pulse to the last, in s. The three arrays are
            broadcast together, so a column of pulses and a row of durations give every pair.
        pulse_ns: The length of a square π pulse, in ns. The default is ideal pulses.

    Returns:
        `pulses(probe)`, `duration(probe)` in s, and the `modulation_frequency` in Hz, which is
        n/2T for evenly spaced pulses. Unless all are CPMG, there is `sequence(probe)` too.

    >>> import qcns
    >>> curves = qcns.sequences(pulses=[[1], [8]], duration_s=[1e-5, 2e-5, 4e-5])
    >>> curves.sizes["probe"], round(float(curves.modulation_frequency.max()))
    (6, 400000)
    """
    names = np.char.lower(np.asarray(family, str))
    numbers = _pulse_numbers(names, pulses)
    durations = real_array("duration_s", in_si_units("duration_s", duration_s, "time"))
    names, numbers, durations = _one_row_per_sequence(names, numbers, durations)
    if not (durations > 0).all():
        raise InputError(
            "the durations must be from 1e-12 s to 1e5 s. Check that duration_s is in seconds, and "
            "that each value is above 0."
        )
    pulse_length = _pulse_length(pulse_ns)
    distinct_names = dict.fromkeys(names.tolist())
    settings = {"sequence": "+".join(distinct_names)}
    return Sequences.of(names, numbers, durations, pulse_length, settings=settings).to_xarray()


def _pulse_numbers(names: Array, pulses: Any) -> Array:
    """The numbers of π pulses: those in `pulses`, or else those that the sequences' names imply.

    The name "echo" implies one pulse, for example, while "cpmg" implies no number.
    """
    with about("family"):
        implied: list[Any] = [pattern_named(str(name)).pulses for name in names.ravel()]
    if pulses is not None:
        return real_array("pulses", pulses)
    if None in implied:
        name = names.ravel()[implied.index(None)]
        raise InputError(
            f"pulses: is missing. Give the number of π pulses of {name}, as in pulses=16."
        )
    return real_array("pulses", np.reshape(implied, names.shape))


def _one_row_per_sequence(names: Array, pulses: Array, durations: Array) -> list[Array]:
    """Broadcast the sequences' names, pulse numbers and durations to three flat arrays."""
    try:
        shape = np.broadcast_shapes(names.shape, pulses.shape, durations.shape)
    except ValueError:
        raise InputError(
            f"pulses and duration_s have the shapes {pulses.shape} and {durations.shape}, which "
            "cannot be broadcast together with family. Give one value of each for every sequence "
            "or, to get every pair, the pulses as a column such as [[1], [2]]."
        ) from None
    count = math.prod(shape)
    if count > MOST_SEQUENCES:
        raise InputError(
            f"family, pulses and duration_s make {count:,} sequences, and the limit is "
            f"{MOST_SEQUENCES:,}. Give fewer pulse numbers or fewer durations."
        )
    return [array.ravel() for array in np.broadcast_arrays(names, pulses, durations)]


def _pulse_length(pulse_ns: Any) -> float:
    """The length of a π pulse in s, from a number of ns or a quantity that carries its own unit.

    Ideal pulses, for which `pulse_ns` is None or 0, have the length 0.
    """
    if not pulse_ns:
        return 0.0
    length = positive_number("pulse_ns", in_si_units("pulse_ns", pulse_ns, "time"))
    if carried_unit(pulse_ns):
        return length
    return length / 1e9
