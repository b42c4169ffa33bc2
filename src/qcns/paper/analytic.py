"""The paper's closed forms for the continuous waveform Ω(t) = Ω₀ sin λt over M whole cycles.

`amplitude` is Ω₀, `modulation` is λ and `omega` is ω, all in rad/s. `cycles` is M = λT/2π.
"""

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.fourier import gauss_rule, nodes_for_phase, sinc

# The harmonics of e^(iΘ) reach a little past the modulation index Ω₀/λ. The quadrature resolves
# this many more, which is an assumed margin.
_SPARE_HARMONICS = 8


def sine_amplitude_filter(amplitude: float, modulation: float, cycles: int, omega: Array) -> Array:
    """The amplitude filter of the drive Ω₀ sin λt: F_Ω = [Ω₀ λ sin(ωT/2) / (ω² − λ²)]².

    The code writes the formula with a sinc, so that it has no singularity at ω = λ.
    """
    half_duration = np.pi * cycles / modulation
    peak = half_duration * sinc((np.abs(omega) - modulation) * half_duration)
    return (amplitude * modulation * peak / (np.abs(omega) + modulation)) ** 2


def sine_dephasing_filter(amplitude: float, modulation: float, cycles: int, omega: Array) -> Array:
    """The dephasing filter F_Z in s² of the drive Ω₀ sin λt, over M cycles.

    F_Z is the Fejér kernel sin²(Mπω/λ) / sin²(πω/λ) times the filter of one cycle.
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
    """The area 2πT J_k(Ω₀/λ)², in s, of the peak of a sine's dephasing filter at each harmonic k.

    For many cycles, the filter is a comb of such peaks: F_Z ≈ Σ_k area_k δ(ω − kλ).
    """
    duration = 2 * np.pi * cycles / modulation
    return 2 * np.pi * duration * special.jv(harmonics, amplitude / modulation) ** 2
