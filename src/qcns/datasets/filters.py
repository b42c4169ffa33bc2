"""The stored filter functions: how strongly each drive waveform feels noise at each frequency."""

from dataclasses import dataclass

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.records import Record
from qcns.datasets.waveforms import frequency_variable, probe_variable


@dataclass(frozen=True, kw_only=True, eq=False)
class FilterFunctions(Record):
    """Each probe's filter functions: F_Ω for the amplitude noise, and F_Z for the dephasing."""

    title = "Filter functions of the probes"
    probe: Array = probe_variable()
    modulation_frequency: Array = frequency_variable()
    frequency: Array = variable("frequency", "Hz", "frequency, omega/2pi", 2)
    amplitude_filter: Array | None = variable("probe frequency", "1", "F_Omega", 2)
    dephasing_filter: Array = variable("probe frequency", "s^2", "F_Z", 2)
