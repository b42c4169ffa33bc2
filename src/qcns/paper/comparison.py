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

_HARMONICS = 10  # the window of F_Ω and F_Z, in units of λ
_ROOTS = (1, 2, 3)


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
    """The sine and the DPSS probe, both with the amplitude of the first root of J₀.

    The paper does not state the amplitude of the DPSS probe.
    """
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
