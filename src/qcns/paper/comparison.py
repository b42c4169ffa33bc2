"""Compute the drive waveforms and the filter functions that the paper's figures 2 to 4 show."""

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
    """Compute the amplitude and dephasing filter functions of the three drives in figure 2.

    The drives are the numerically optimised one from the table `optimized`, a plain sine, and a
    sine with a Slepian (DPSS) envelope. `grid` gives their time steps and the allowed modulation
    frequencies, of which they use the nearest to `frequency` in Hz.
    """
    cycles = grid.nearest_cycles(frequency)
    waveforms = {"optimized": optimized.rabi_rate[cycles - 1], **_sine_and_dpss(grid, cycles)}
    return _first_order_filters(waveforms, grid, cycles)


def root_filters(grid: ProbeGrid, frequency: float) -> RootFilters:
    """Compute the amplitude and dephasing filter functions of the three drives in figure 3.

    The drives are Ω₀ sin λt with Ω₀/λ at the first three roots of the Bessel function J₀, which
    makes them blind to detuning. `grid` gives their time steps and the allowed modulation
    frequencies, of which they use the nearest to `frequency` in Hz. The result also holds the
    filters from the paper's formulas, for comparison.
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
    """Compute figure 4's filter function G_Z(ω, ω′), for the second-order effect of dephasing.

    It is computed for a sine drive, with and without a Slepian (DPSS) envelope. `grid` gives their
    time steps and the allowed modulation frequencies. The modulation λ is the nearest of those to
    `frequency` in Hz, and both ω and ω′ run from 0 to 3λ.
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
    """How sensitive the drive Ω₀ sin λt is to 1/f dephasing, with Ω₀/λ at each root of J₀.

    The sine has `cycles` cycles on the time steps of `grid`. Returns the numbers of the Bessel
    function's roots, from 1, and the sensitivity at each. Only the first 32 roots are tried. But
    for the first, a root is left out if Ω₀ would exceed the grid's largest Rabi rate.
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
    """The Rabi rates in rad/s of the drive Ω₀ sin λt, without and with a Slepian (DPSS) envelope.

    The keys are "dephasing_robust" and "dpss". Both have `cycles` cycles on the time steps of
    `grid`, and Ω₀/λ at the first root of the Bessel function J₀. For the second that is a choice,
    as the paper does not state its amplitude.
    """
    sine = bessel_root(1) * grid.modulation(cycles) * grid.sine(cycles)
    return {"dephasing_robust": sine, "dpss": dpss_envelope(grid.samples, grid.nw) * sine}


def _first_order_filters(
    waveforms: dict[str, Array], grid: ProbeGrid, cycles: int
) -> FirstOrderFilters:
    """Compute the filter functions for amplitude noise and for dephasing of each named drive.

    `waveforms` has the Rabi rates on the time steps of `grid`, each with `cycles` cycles of
    modulation. The filters reach ten times that frequency. A waveform that is not finite gets NaN.
    """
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
