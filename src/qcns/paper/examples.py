"""The records of the paper's example waveforms, for the figures and claims that read them."""

from dataclasses import dataclass

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.records import Record

_CURVE = "waveform frequency"


@dataclass(frozen=True, kw_only=True, eq=False)
class Examples(Record):
    """Named example waveforms with one modulation frequency, and their filters' frequency axis."""

    waveform: Array = variable("waveform", "1", "name of the waveform")
    frequency: Array = variable("frequency", "Hz", "frequency, omega/2pi")
    modulation_frequency: float = variable("", "Hz", "modulation frequency")
    duration: float = variable("", "s", "length T of the waveforms")

    def row(self, waveform: str) -> int:
        """The position of the named waveform along the dimension `waveform`."""
        return list(self.waveform).index(waveform)


@dataclass(frozen=True, kw_only=True, eq=False)
class FirstOrderFilters(Examples):
    """Example waveforms with their amplitude filters F_Ω and their dephasing filters F_Z.

    The filters are NaN for a waveform whose optimisation failed.
    """

    title = "Amplitude and dephasing filter functions"
    time: Array = variable("time", "s", "start of the step")
    rabi_rate: Array = variable("waveform time", "rad/s", "Rabi rate")
    amplitude_filter: Array = variable(_CURVE, "1", "F_Omega")
    dephasing_filter: Array = variable(_CURVE, "s^2", "F_Z")


@dataclass(frozen=True, kw_only=True, eq=False)
class RootFilters(FirstOrderFilters):
    """The filters of the sines whose Ω₀/λ is a root of J₀, and the paper's formulas for them."""

    root: Array = variable("waveform", "1", "root of J0: amplitude over modulation")
    largest_angle: Array = variable("waveform", "rad", "rotation of one half cycle")
    closed_amplitude_filter: Array = variable(_CURVE, "1", "F_Omega of the continuous sine")
    closed_dephasing_filter: Array = variable(_CURVE, "s^2", "F_Z of the continuous sine")
    harmonic: Array = variable("harmonic", "1", "multiple of the modulation frequency")
    comb_area: Array = variable("waveform harmonic", "s", "area of the tooth in the comb formula")
    tooth_area: Array = variable("waveform harmonic", "s", "integral of F_Z about the harmonic")
    root_index: Array = variable("root_index", "1", "the first roots within the Rabi limit")
    objective_ratio: Array = variable("root_index", "1", "objective over that of the first root")


@dataclass(frozen=True, kw_only=True, eq=False)
class HigherOrderFilters(Examples):
    """The complex higher-order dephasing filter G_Z(ω, ω′) of each example waveform."""

    title = "Higher-order dephasing filter function"
    frequency_prime: Array = variable("frequency_prime", "Hz", "second frequency")
    real: Array = variable(f"{_CURVE} frequency_prime", "s^4", "real part of G_Z")
    imaginary: Array = variable(f"{_CURVE} frequency_prime", "s^4", "imaginary part of G_Z")

    @property
    def magnitude(self) -> Array:
        """The size of the higher-order filter, |G_Z|/T⁴, for waveforms of length T."""
        return abs(self.real + 1j * self.imaginary) / self.duration**4
