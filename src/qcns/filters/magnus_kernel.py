"""The kernel of the second Magnus term of dephasing, on a comb of frequencies."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from qcns.arrays import Array, row_slices
from qcns.filters.first_order import rotation_angle
from qcns.filters.higher_order import collocation
from qcns.fourier import fast_length

LINES_PER_CYCLE = 4  # on each 1/T
_PANEL_PHASE = 32.0  # rad; longer panels need fewer nodes in all, but have larger blocks
_MOST_PANEL_STEPS = 1024  # which bounds the arrays of one panel
_COLUMNS_AT_ONCE = 8  # which share one pass over the blocks


class MagnusKernel:
    """K(ω₁, ω₂) = ½ ∫₀ᵀ∫₀ᵀ sgn(t₁ − t₂) sin[Θ(t₁) − Θ(t₂)] e^(iω₁t₁ + iω₂t₂) dt₁ dt₂, in s².

    That is the mean of both orders of `OrderedIntegral`. Line ℓ has ω = 2πℓ/(4T), and |ℓ| is at
    most `last_line`. `rabi_rate` is (time,) in rad/s, each value held for `dt` seconds.

    T is cut into equal panels, and in each a polynomial through a few nodes gives every e^(iωt) to
    rounding error. The waveform is integrated against those polynomials once. That leaves a block
    for each panel with itself, while between two panels the sine factorises. So the cost of a
    column follows the highest frequency times T, however many samples there are.
    """

    def __init__(self, rabi_rate: Array, dt: float, last_line: int) -> None:
        whole_phase = 2 * np.pi * last_line / LINES_PER_CYCLE
        fewest = max(whole_phase / _PANEL_PHASE, len(rabi_rate) / _MOST_PANEL_STEPS)
        panels = fast_length(math.ceil(fewest))
        points = chebyshev.chebpts1(_nodes_to_interpolate(whole_phase / panels))
        highest = whole_phase / (len(rabi_rate) * dt)
        self._quadratures, self._blocks = _project(rabi_rate, dt, highest, panels, points)
        self._nodes = (points + 1) / 2

        # A sum over the panels repeats after `period` lines. So with ℓ = fold·period + rest, it
        # is an FFT in the rest, and the phase of a node factorises.
        self._period = LINES_PER_CYCLE * panels
        folds = np.arange(-last_line // self._period, last_line // self._period + 1)
        rests = np.arange(self._period)
        self._fold_phases = np.exp(2j * np.pi * np.outer(folds, self._nodes))
        self._rest_phases = np.exp(2j * np.pi / self._period * np.outer(self._nodes, rests))
        first = -last_line % self._period
        self._wanted = slice(first, first + 2 * last_line + 1)

    def columns(self, lines: Array) -> Iterator[Array]:
        """K(ω₁, ω₂) for the ω₂ of each of `lines` in turn, with ω₁ on every line from −last up."""
        nodes, panels = self._quadratures.shape[1:]
        blocks = self._blocks.reshape(nodes * panels, nodes).T
        work = np.empty((nodes, self._period), complex)
        for some in row_slices(len(lines), 1, _COLUMNS_AT_ONCE):
            phases = 2 * np.pi / self._period * np.outer(lines[some], self._nodes)
            reals = np.cos(phases) @ blocks
            imaginaries = np.sin(phases) @ blocks
            for line, phase, real, imaginary in zip(
                lines[some], phases, reals, imaginaries, strict=True
            ):
                own_panel = (real + 1j * imaginary).reshape(nodes, panels)
                yield self._transform(self._inner(line, np.exp(1j * phase), own_panel), work)

    def _inner(self, line: int, at_nodes: Array, own_panel: Array) -> Array:
        """The weight of each e^(iω₁t₁), (node, panel), once t₂ is integrated.

        `at_nodes` is e^(iω₂t₂) in the first panel, and `own_panel` is each block times that.
        """
        sine, cosine = self._quadratures
        turns = line * np.arange(sine.shape[1]) % self._period  # whole numbers lose no digits
        at_starts = np.exp(2j * np.pi / self._period * turns)
        sums = at_nodes.real @ self._quadratures + 1j * (at_nodes.imag @ self._quadratures)
        sums *= at_starts
        earlier = np.cumsum(sums, axis=1) - sums
        later = sums.sum(axis=1, keepdims=True) - earlier - sums
        signed_sine, signed_cosine = (earlier - later) / 2
        weights = own_panel * at_starts
        weights += sine * signed_cosine
        weights -= cosine * signed_sine
        return weights

    def _transform(self, weights: Array, work: Array) -> Array:
        """Σ weight · e^(iωt) on each line, from (node, panel) weights. It overwrites `work`."""
        np.fft.ifft(weights, self._period, norm="forward", out=work)
        work *= self._rest_phases
        return (self._fold_phases @ work).ravel()[self._wanted]


def _nodes_to_interpolate(phase: float) -> int:
    """How many Chebyshev nodes interpolate exp(i·phase·s) over [0, 1] to 1e-14.

    With n nodes the error is at most 2 (phase/4)ⁿ/n!.
    """
    nodes = 1
    error = phase / 2
    while error > 1e-14:
        nodes += 1
        error *= phase / (4 * nodes)
    return nodes


def _project(
    rabi_rate: Array, dt: float, highest: float, panels: int, points: Array
) -> tuple[Array, Array]:
    """The waveform's integrals against the polynomials pᵢ that are 1 at one of a panel's `points`.

    The first result is ∫ pᵢ sin Θ dt and ∫ pᵢ cos Θ dt: (2, node, panel), in s. The second is
    ½ ∫∫ pᵢ(t₁) pⱼ(t₂) sgn(t₁ − t₂) sin[Θ(t₁) − Θ(t₂)] dt₁ dt₂: (node, panel, node), in s².
    """
    samples = len(rabi_rate)
    size = len(points)
    nodes, weights, partial_weights = collocation(rabi_rate, dt, highest)
    cardinal = np.linalg.inv(chebyshev.chebvander(points, size - 1))
    start_angle = rotation_angle(rabi_rate, dt, 0)
    length = samples / panels  # of a panel, in steps
    pieces = math.ceil(length) + 1

    quadratures = np.empty((2, size, panels))
    blocks = np.empty((size, panels, size))
    for some in row_slices(panels, pieces * len(nodes) * size, 2**17):
        # A piece is the part of a step that lies in a panel, and may be empty: (panel, piece).
        whole, fraction = np.divmod(np.arange(some.start, some.stop)[:, None] * samples, panels)
        offset = np.arange(pieces) - fraction / panels  # of the step from the panel's start
        begin = np.clip(offset, 0, length)
        width = np.clip(offset + 1, 0, length) - begin
        step = np.minimum(whole + np.arange(pieces), samples - 1)

        # The collocation's nodes in each piece: (panel, piece, node).
        position = begin[..., None] + width[..., None] * nodes
        into_step = dt * (position - offset[..., None])
        angle = start_angle[step, None] + rabi_rate[step, None] * into_step
        both = dt * width[..., None] * np.stack([np.sin(angle), np.cos(angle)])
        polynomials = chebyshev.chebvander(2 * position / length - 1, size - 1)
        integrand = np.multiply(both[..., None], polynomials, order="C")

        totals = weights @ integrand
        running = partial_weights @ integrand
        running += (np.cumsum(totals, axis=2) - totals)[..., None, :]
        integrand *= weights[:, None]
        outer = integrand.reshape(2, len(step), -1, size).swapaxes(2, 3)
        inner = running.reshape(2, len(step), -1, size)
        ordered = cardinal.T @ (outer[0] @ inner[1] - outer[1] @ inner[0]) @ cardinal
        blocks[:, some] = (ordered + ordered.swapaxes(1, 2)).swapaxes(0, 1) / 2
        quadratures[..., some] = (totals.sum(axis=2) @ cardinal).swapaxes(1, 2)
    return quadratures, blocks
