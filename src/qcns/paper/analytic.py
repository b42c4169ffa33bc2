"""The paper's formulas for the filter functions of the Rabi drive Ω(t) = Ω₀ sin λt.

`amplitude` is Ω₀, `modulation` is λ and `omega` is the noise frequency ω, all in rad/s. The drive
lasts a time T, which holds a whole number of `cycles`, M = λT/2π.
"""

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.fourier import gauss_rule, nodes_for_phase, sinc

# The harmonics of e^(iΘ) reach a little past the modulation index Ω₀/λ. The quadrature resolves
# this many more, which is an assumed margin.
_SPARE_HARMONICS = 8


def sine_amplitude_filter(amplitude: float, modulation: float, cycles: int, omega: Array) -> Array:
    """The filter function for amplitude noise of the drive Ω₀ sin λt, at each `omega` ω.

    It is F_Ω = [Ω₀ λ sin(ωT/2) / (ω² − λ²)]². `amplitude` is Ω₀ and `modulation` is λ, in rad/s
    like ω. The duration T holds `cycles` whole cycles. The code uses a sinc, so that it has no
    singularity at ω = λ.
    """
    half_duration = np.pi * cycles / modulation
    peak = half_duration * sinc((np.abs(omega) - modulation) * half_duration)
    return (amplitude * modulation * peak / (np.abs(omega) + modulation)) ** 2


def sine_dephasing_filter(amplitude: float, modulation: float, cycles: int, omega: Array) -> Array:
    """The filter function for dephasing noise, in s², of the drive Ω₀ sin λt, at each `omega` ω.

    `amplitude` is Ω₀ and `modulation` is λ, in rad/s like ω. Over M `cycles`, the filter is that of
    one cycle times the Fejér kernel sin²(Mπω/λ) / sin²(πω/λ).
    """
    harmonic = omega / modulation
    offset = np.pi * (harmonic - np.round(harmonic))
    fejer = (cycles * sinc(cycles * offset) / sinc(offset)) ** 2

    modulation_index = amplitude / modulation
    highest_harmonic = modulation_index + np.abs(harmonic).max() + _SPARE_HARMONICS
    nodes, weights = gauss_rule(nodes_for_phase(2 * np.pi * highest_harmonic))
    angle = modulation_index * (1 - np.cos(2 * np.pi * nodes))
    waves = np.exp(2j * np.pi * np.multiply.outer(harmonic, nodes)) * weights
    one_cycle = np.abs(waves @ np.sin(angle)) ** 2 + np.abs(waves @ np.cos(angle)) ** 2
    return fejer * one_cycle * (2 * np.pi / modulation) ** 2


def comb_weights(amplitude: float, modulation: float, cycles: int, harmonics: Array) -> Array:
    """The area, in s, of each peak of the dephasing filter function of the drive Ω₀ sin λt.

    For many `cycles`, that filter is a comb of narrow peaks at the multiples kλ. The peak at each k
    in `harmonics` has the area 2πT J_k(Ω₀/λ)², for the duration T and the Bessel function J_k.
    `amplitude` is Ω₀ and `modulation` is λ, both in rad/s.
    """
    duration = 2 * np.pi * cycles / modulation
    return 2 * np.pi * duration * special.jv(harmonics, amplitude / modulation) ** 2
