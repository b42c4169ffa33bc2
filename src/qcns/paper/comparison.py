"""The waveforms that the paper compares at one frequency, and their filter functions."""

import numpy as np

from qcns.arrays import Array
from qcns.datasets.waveforms import Waveforms
from qcns.design.objective import DephasingObjective
from qcns.design.probes import ProbeGrid, bessel_root, dpss_envelope
from qcns.filters.first_order import amplitude_filter, dephasing_filter, rotation_angle
from qcns.filters.higher_order import higher_order_filter
from qcns.paper import analytic
from qcns.paper.examples import FirstOrderFilters, HigherOrderFilters, RootFilters

_HARMONICS = 10  # F_Ω and F_Z are computed from 0 to this multiple of the modulation frequency λ
_FEWEST_POINTS_PER_HARMONIC = 200  # a choice, for smooth curves
_POINTS_PER_RIPPLE = 8  # a filter ripples with the period 1/T, which this resolves
_HIGHER_ORDER_HARMONICS = 3  # G_Z is computed from 0 to this multiple of λ; its peaks reach 2λ
_HIGHER_ORDER_POINTS = 121  # on each axis: 40 for each λ, so that every harmonic is a grid point
_ROOTS = (1, 2, 3)  # the roots of J₀ in the paper's figure 3
_LAST_COMPARED_ROOT = 32  # of J₀, in the comparison of objectives; a choice that bounds the work


def comparison_filters(
    optimized: Waveforms, grid: ProbeGrid, frequency: float
) -> FirstOrderFilters:
    """The data of figure 2: F_Ω and F_Z of the optimised waveform, the sine and the DPSS probe.

    All three have the modulation frequency on the `grid` that is nearest to `frequency` in Hz.
    """
    cycles = grid.nearest_cycles(frequency)
    waveforms = {"optimized": optimized.rabi_rate[cycles - 1], **_sine_and_dpss(grid, cycles)}
    return _first_order_filters(waveforms, grid, cycles)


def root_filters(grid: ProbeGrid, frequency: float) -> RootFilters:
    """The data of figure 3: F_Ω and F_Z of the sines whose Ω₀/λ is one of the first roots of J₀.

    The modulation frequency is the one on the `grid` that is nearest to `frequency` in Hz. The
    result also holds the paper's closed forms of the filters.
    """
    cycles = grid.nearest_cycles(frequency)
    modulation = grid.modulation(cycles)
    sine = grid.sine(cycles)
    roots = np.array([bessel_root(index) for index in _ROOTS])
    amplitudes = roots * modulation
    waveforms = {
        f"root_{index}": amplitude * sine
        for index, amplitude in zip(_ROOTS, amplitudes, strict=True)
    }
    filters = _first_order_filters(waveforms, grid, cycles)
    largest_angle = [rotation_angle(rate, grid.dt, 1).max() for rate in waveforms.values()]

    omega = 2 * np.pi * filters.frequency
    omega_step = omega[1]
    harmonic = np.arange(1, _HARMONICS)
    is_in_tooth = np.rint(omega / modulation) == harmonic[:, None]  # (harmonic, frequency)

    closed_amplitude = []
    closed_dephasing = []
    comb_area = []
    for amplitude in amplitudes:
        parameters = (amplitude, modulation, cycles)
        closed_amplitude.append(analytic.sine_amplitude_filter(*parameters, omega))
        closed_dephasing.append(analytic.sine_dephasing_filter(*parameters, omega))
        comb_area.append(analytic.comb_weights(*parameters, harmonic))

    root_index, objectives = _objectives_of_roots(grid, cycles)
    return RootFilters(
        **vars(filters),
        root=roots,
        largest_angle=np.array(largest_angle),
        closed_amplitude_filter=np.array(closed_amplitude),
        closed_dephasing_filter=np.array(closed_dephasing),
        harmonic=harmonic,
        comb_area=np.array(comb_area),
        tooth_area=filters.dephasing_filter @ is_in_tooth.T * omega_step,
        root_index=root_index,
        objective_ratio=objectives / objectives[0],
    )


def higher_order_filters(grid: ProbeGrid, frequency: float) -> HigherOrderFilters:
    """The data of figure 4: the higher-order filter G_Z(ω, ω′) of the sine and the DPSS probe.

    The modulation λ is the one on the `grid` that is nearest to `frequency` in Hz. Both ω and ω′
    run from 0 to 3λ.
    """
    cycles = grid.nearest_cycles(frequency)
    waveforms = _sine_and_dpss(grid, cycles)
    harmonic = np.linspace(0, _HIGHER_ORDER_HARMONICS, _HIGHER_ORDER_POINTS)
    omega = harmonic * grid.modulation(cycles)
    values = np.array(
        [higher_order_filter(rate, grid.dt, omega, omega) for rate in waveforms.values()]
    )
    return HigherOrderFilters(
        waveform=np.array(list(waveforms)),
        frequency=omega / (2 * np.pi),
        frequency_prime=omega / (2 * np.pi),
        modulation_frequency=cycles / grid.duration,
        duration=grid.duration,
        real=values.real,
        imaginary=values.imag,
    )


def _objectives_of_roots(grid: ProbeGrid, cycles: int) -> tuple[Array, Array]:
    """The indices of the roots of J₀ whose sines keep to the Rabi limit, and the sines' objectives.

    The objective is the one that the optimisation minimises. The first root is always included.
    """
    modulation = grid.modulation(cycles)
    sine = grid.sine(cycles)
    objective = DephasingObjective(grid.samples, grid.dt)
    indices = []
    objectives = []
    for index in range(1, _LAST_COMPARED_ROOT + 1):
        amplitude = bessel_root(index) * modulation
        if index == 1 or amplitude <= grid.max_rabi:
            indices.append(index)
            objectives.append(objective(amplitude * sine)[0])
    return np.array(indices), np.array(objectives)


def _sine_and_dpss(grid: ProbeGrid, cycles: int) -> dict[str, Array]:
    """The Rabi rates of the sine and of the DPSS probe, both with Ω₀/λ at the first root of J₀.

    The paper does not state the amplitude of the DPSS probe.
    """
    sine = bessel_root(1) * grid.modulation(cycles) * grid.sine(cycles)
    return {"dephasing_robust": sine, "dpss": dpss_envelope(grid.samples, grid.nw) * sine}


def _first_order_filters(
    waveforms: dict[str, Array], grid: ProbeGrid, cycles: int
) -> FirstOrderFilters:
    """Compute F_Ω and F_Z of each named waveform. A waveform that is not finite gets NaN."""
    points_per_harmonic = max(_FEWEST_POINTS_PER_HARMONIC, _POINTS_PER_RIPPLE * cycles)
    points = _HARMONICS * points_per_harmonic + 1
    omega = np.linspace(0, _HARMONICS, points) * grid.modulation(cycles)
    amplitude = np.full((len(waveforms), points), np.nan)
    dephasing = np.full((len(waveforms), points), np.nan)
    for row, rate in enumerate(waveforms.values()):
        if np.isfinite(rate).all():
            amplitude[row] = amplitude_filter(rate, grid.dt, omega)
            dephasing[row] = dephasing_filter(rate, grid.dt, omega)
    return FirstOrderFilters(
        waveform=np.array(list(waveforms)),
        frequency=omega / (2 * np.pi),
        modulation_frequency=cycles / grid.duration,
        duration=grid.duration,
        time=np.arange(grid.samples) * grid.dt,
        rabi_rate=np.array(list(waveforms.values())),
        amplitude_filter=amplitude,
        dephasing_filter=dephasing,
    )
