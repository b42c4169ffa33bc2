"""`qcns.filter_functions`, which shows at which frequencies a probe feels each noise."""

import numpy as np
import xarray
from numpy.typing import ArrayLike

from qcns.api.arguments import in_si_units, sequences_of
from qcns.arrays import Array, real_array
from qcns.datasets.filters import FilterFunctions
from qcns.datasets.netcdf import Source
from qcns.datasets.sequences import Sequences
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.filters.first_order import amplitude_filters, dephasing_filter
from qcns.filters.sequences import SEQUENCES, sequence_filter
from qcns.limits import MOST_WAVEFORM_VALUES
from qcns.progress import with_progress
from qcns.readers.waveforms.files import read_waveforms

_MOST_FILTER_VALUES = MOST_WAVEFORM_VALUES / 4  # frequencies times probes; it limits the memory

# The default frequencies. They are chosen to show each filter's peaks in a plot, and no other
# result depends on them. T is the duration of a probe or a sequence, and n its number of π pulses.
_STEPS_PER_LOBE = 8  # for waveforms, in each interval of 1/T
_LOBES_PAST_TOP_PROBE = 4  # for waveforms, in units of 1/T
_LOWEST_CYCLES = 0.05  # for sequences, the lowest frequency times the longest T
_HIGHEST_OVER_PULSE_RATE = 10  # for sequences, the highest frequency over the largest n/T
_LOG_SPACED_FREQUENCIES = 4000  # for sequences


def filter_functions(probes: Source, *, frequency_hz: ArrayLike | None = None) -> xarray.Dataset:
    """How strongly each drive waveform (probe) or pulse sequence feels noise at each frequency.

    These are the filter functions: F_Ω for noise in the drive's amplitude, and F_Z for dephasing.

    Args:
        probes: A waveform table or its path, whose drive about y is ignored. Or the result
            of `sequences`, which has only F_Z.
        frequency_hz: The frequencies in Hz. For waveforms of duration T, the default is every
            1/(8T), to past the highest modulation frequency. For sequences it is log-spaced.

    Returns:
        `amplitude_filter(probe, frequency)`, which has no unit, and `dephasing_filter` in s².

    >>> import qcns
    >>> filters = qcns.filter_functions(qcns.probes("dpss", samples=500, dt_ns=20, frequencies=5))
    >>> round(float(filters.amplitude_filter.sel(probe=4).idxmax()))
    400000
    """
    table = sequences_of(probes) or read_waveforms(probes)
    if frequency_hz is None:
        frequency_hz = _default_frequencies(table)
    hertz = np.atleast_1d(in_si_units("frequency_hz", frequency_hz, "frequency"))
    frequency = real_array("frequency_hz", hertz, "frequency")
    if len(frequency) * len(table.probe) > _MOST_FILTER_VALUES:
        raise InputError(
            "frequency_hz: has too many values for this many probes, as their filter functions "
            "would take too much memory. Give fewer frequencies, or fewer probes."
        )

    if isinstance(table, Sequences):
        amplitude = None
        dephasing = _dephasing_filters_of_sequences(table, frequency)
    else:
        omega = 2 * np.pi * frequency
        rabi_rates = with_progress(list(table.rabi_rate), "probes")
        amplitude = amplitude_filters(table.rabi_rate, table.dt, omega)
        dephasing = np.array([dephasing_filter(rate, table.dt, omega) for rate in rabi_rates])
    return FilterFunctions(
        settings=table.settings,
        probe=table.probe,
        modulation_frequency=table.modulation_frequency,
        frequency=frequency,
        amplitude_filter=amplitude,
        dephasing_filter=dephasing,
    ).to_xarray()


def _default_frequencies(table: Waveforms | Sequences) -> Array:
    """The frequencies in Hz at which to compute filter functions, if the user gives none.

    They cover the main peaks of every entry in `table`. They are log-spaced if it holds π-pulse
    sequences, and evenly spaced if it holds drive waveforms.
    """
    if isinstance(table, Sequences):
        lowest = _LOWEST_CYCLES / table.duration.max()
        pulse_rate = np.maximum(table.pulses, 1) / table.duration
        highest = _HIGHEST_OVER_PULSE_RATE * np.max(pulse_rate)
        return np.geomspace(lowest, highest, _LOG_SPACED_FREQUENCIES)
    lobes = table.modulation_frequency.max() * table.duration + _LOBES_PAST_TOP_PROBE
    steps = round(_STEPS_PER_LOBE * lobes)
    return np.arange(steps + 1) / (_STEPS_PER_LOBE * table.duration)


def _dephasing_filters_of_sequences(table: Sequences, frequency: Array) -> Array:
    """How strongly each π-pulse sequence in `table` feels dephasing noise at each `frequency`.

    The frequencies are in Hz. Returns the filter function F_Z in s², as (sequence, frequency).
    """
    filters = []
    for name, pulses, duration in zip(table.names(), table.pulses, table.duration, strict=True):
        pattern = SEQUENCES[name]
        filters.append(
            sequence_filter(pattern, int(pulses), duration, table.pulse_length, frequency)
        )
    return np.array(filters)
