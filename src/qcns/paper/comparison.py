"""The waveforms that the paper compares at one frequency, and their filter functions."""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.waveforms import Waveforms
from qcns.design.objective import DephasingObjective
from qcns.design.probes import ProbeGrid, bessel_root, dpss_envelope
from qcns.filters.first_order import amplitude_filter, dephasing_filter, rotation_angle
from qcns.filters.higher_order import higher_order_filter
from qcns.paper import analytic
from qcns.storage.records import Record, variable

_HARMONICS = 10  # the window of F_Ω and F_Z, in units of λ
_ROOTS = (1, 2, 3)


_CURVE = "waveform frequency"


@dataclass(frozen=True, kw_only=True, eq=False)
class Examples(Record):
    """Named waveforms at one modulation frequency, and a window of frequencies from zero."""

    waveform: Array = variable("waveform", "1", "name of the waveform")
    frequency: Array = variable("frequency", "Hz", "frequency, omega/2pi")
    modulation_frequency: float = variable("", "Hz", "modulation frequency")
    duration: float = variable("", "s", "length T of the waveforms")

    def row(self, waveform: str) -> int:
        return list(self.waveform).index(waveform)


@dataclass(frozen=True, kw_only=True, eq=False)
class FirstOrderFilters(Examples):
    """The filters are NaN for a waveform whose optimisation failed."""

    title = "Amplitude and dephasing filter functions"
    time: Array = variable("time", "s", "start of the step")
    rabi_rate: Array = variable("waveform time", "rad/s", "Rabi rate")
    amplitude_filter: Array = variable(_CURVE, "1", "F_Omega")
    dephasing_filter: Array = variable(_CURVE, "s^2", "F_Z")


@dataclass(frozen=True, kw_only=True, eq=False)
class RootFilters(FirstOrderFilters):
    """The sines of the first roots of J₀, beside the paper's formulas for them."""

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
    title = "Higher-order dephasing filter function"
    frequency_prime: Array = variable("frequency_prime", "Hz", "second frequency")
    real: Array = variable(f"{_CURVE} frequency_prime", "s^4", "real part of G_Z")
    imaginary: Array = variable(f"{_CURVE} frequency_prime", "s^4", "imaginary part of G_Z")

    @property
    def magnitude(self) -> Array:
        """|G_Z|/T⁴."""
        return abs(self.real + 1j * self.imaginary) / self.duration**4


def comparison_filters(
    optimized: Waveforms, grid: ProbeGrid, frequency: float
) -> FirstOrderFilters:
    """The optimised waveform nearest to `frequency` in Hz, the first-root sine and the DPSS."""
    cycles = grid.nearest_cycles(frequency)
    waveforms = {"optimized": optimized.rabi_rate[cycles - 1], **_sine_and_dpss(grid, cycles)}
    return _first_order(waveforms, grid, cycles)


def root_filters(grid: ProbeGrid, frequency: float) -> RootFilters:
    """The sines of the first three roots, at the probe nearest to `frequency` in Hz."""
    cycles = grid.nearest_cycles(frequency)
    modulation, sine = grid.modulation(cycles), grid.sine(cycles)
    roots = np.array([bessel_root(index) for index in _ROOTS])
    amplitudes = roots * modulation
    waveforms = {f"root_{i}": a * sine for i, a in zip(_ROOTS, amplitudes, strict=True)}
    filters = _first_order(waveforms, grid, cycles)
    omega, harmonic = 2 * np.pi * filters.frequency, np.arange(1, _HARMONICS)
    teeth = np.rint(omega / modulation) == harmonic[:, None]

    allowed = [i for i in range(1, 33) if i == 1 or bessel_root(i) * modulation <= grid.max_rabi]
    objective = DephasingObjective(grid.samples, grid.dt)
    objectives = np.array([objective(bessel_root(i) * modulation * sine)[0] for i in allowed])
    sines = [(amplitude, modulation, cycles) for amplitude in amplitudes]
    return RootFilters(
        **vars(filters),
        root=roots,
        largest_angle=np.array([rotation_angle(w, grid.dt, 1).max() for w in waveforms.values()]),
        closed_amplitude_filter=np.array(
            [analytic.sine_amplitude_filter(*s, omega) for s in sines]
        ),
        closed_dephasing_filter=np.array(
            [analytic.sine_dephasing_filter(*s, omega) for s in sines]
        ),
        harmonic=harmonic,
        comb_area=np.array([analytic.comb_weights(*s, harmonic) for s in sines]),
        tooth_area=filters.dephasing_filter @ teeth.T * omega[1],
        root_index=np.array(allowed),
        objective_ratio=objectives / objectives[0],
    )


def higher_order_filters(grid: ProbeGrid, frequency: float) -> HigherOrderFilters:
    """G_Z of the first-root sine and of the DPSS, from 0 to 3λ on both axes."""
    cycles = grid.nearest_cycles(frequency)
    waveforms = _sine_and_dpss(grid, cycles)
    omega = np.linspace(0, 3, 121) * grid.modulation(cycles)
    values = np.array([higher_order_filter(w, grid.dt, omega, omega) for w in waveforms.values()])
    return HigherOrderFilters(
        waveform=np.array(list(waveforms)),
        frequency=omega / (2 * np.pi),
        frequency_prime=omega / (2 * np.pi),
        modulation_frequency=cycles / grid.duration,
        duration=grid.duration,
        real=values.real,
        imaginary=values.imag,
    )


def _sine_and_dpss(grid: ProbeGrid, cycles: int) -> dict[str, Array]:
    """Both with the first root's amplitude, which the paper leaves unstated for the DPSS."""
    sine = bessel_root(1) * grid.modulation(cycles) * grid.sine(cycles)
    return {"dephasing_robust": sine, "dpss": dpss_envelope(grid.samples, grid.nw) * sine}


def _first_order(waveforms: dict[str, Array], grid: ProbeGrid, cycles: int) -> FirstOrderFilters:
    points = _HARMONICS * max(200, 8 * cycles) + 1
    omega = np.linspace(0, _HARMONICS, points) * grid.modulation(cycles)
    curves = np.full((2, len(waveforms), points), np.nan)
    for row, rate in enumerate(waveforms.values()):
        if np.isfinite(rate).all():
            curves[:, row] = [f(rate, grid.dt, omega) for f in (amplitude_filter, dephasing_filter)]
    return FirstOrderFilters(
        waveform=np.array(list(waveforms)),
        frequency=omega / (2 * np.pi),
        modulation_frequency=cycles / grid.duration,
        duration=grid.duration,
        time=np.arange(grid.samples) * grid.dt,
        rabi_rate=np.array(list(waveforms.values())),
        amplitude_filter=curves[0],
        dephasing_filter=curves[1],
    )
