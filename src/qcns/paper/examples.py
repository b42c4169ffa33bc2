"""The dataset classes for the drives and filter functions of the paper's figures 2 to 4."""

from dataclasses import dataclass

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.records import Record

_CURVE = "waveform frequency"


@dataclass(frozen=True, kw_only=True, eq=False)
class Examples(Record):
    """The base class of the datasets that hold a few named drives and their filter functions.

    The drives share one modulation frequency and one duration. `frequency` is the filters' axis.
    """

    waveform: Array = variable("waveform", "1", "name of the waveform")
    frequency: Array = variable("frequency", "Hz", "frequency, omega/2pi")
    modulation_frequency: float = variable("", "Hz", "modulation frequency")
    duration: float = variable("", "s", "length T of the waveforms")

    def row(self, waveform: str) -> int:
        """The position of the named waveform along the dimension `waveform`."""
        return list(self.waveform).index(waveform)


@dataclass(frozen=True, kw_only=True, eq=False)
class FirstOrderFilters(Examples):
    """Some drive waveforms, with their filter functions for amplitude noise and for dephasing.

    The filters are NaN for a numerically optimised waveform if its solver failed.
    """

    title = "Amplitude and dephasing filter functions"
    time: Array = variable("time", "s", "start of the step")
    rabi_rate: Array = variable("waveform time", "rad/s", "Rabi rate")
    amplitude_filter: Array = variable(_CURVE, "1", "F_Omega")
    dephasing_filter: Array = variable(_CURVE, "s^2", "F_Z")


@dataclass(frozen=True, kw_only=True, eq=False)
class RootFilters(FirstOrderFilters):
    """The filter functions of the drives Ω₀ sin λt with Ω₀/λ at a root of the Bessel function J₀.

    Such drives are blind to detuning. The dataset also holds what the paper's formulas give for the
    filters, so that the two can be compared.
    """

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
    """The complex filter function G_Z(ω, ω′) of some drives, as the paper's figure 4 shows it.

    G_Z weights pairs of noise frequencies in the second-order effect of dephasing on the qubit.
    """

    title = "Higher-order dephasing filter function"
    frequency_prime: Array = variable("frequency_prime", "Hz", "second frequency")
    real: Array = variable(f"{_CURVE} frequency_prime", "s^4", "real part of G_Z")
    imaginary: Array = variable(f"{_CURVE} frequency_prime", "s^4", "imaginary part of G_Z")

    @property
    def magnitude(self) -> Array:
        """The dimensionless modulus |G_Z|/T⁴ of the filter function for second-order dephasing.

        T is the drives' duration. The shape is (waveform, frequency, second frequency).
        """
        return abs(self.real + 1j * self.imaginary) / self.duration**4
