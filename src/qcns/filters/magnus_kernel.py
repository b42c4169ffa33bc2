"""The weight with which dephasing noise at two frequencies turns a driven qubit at second order.

This weight is the kernel of the second term of the Magnus expansion. It is computed at evenly
spaced frequencies.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from qcns.arrays import Array, row_slices
from qcns.filters.first_order import rotation_angle
from qcns.filters.higher_order import collocation
from qcns.fourier import fast_length

LINES_PER_CYCLE = 4  # lines of the comb in each interval of 1/T
_PANEL_PHASE = 32.0  # rad; longer panels need fewer nodes in all, but have larger blocks
_MOST_PANEL_STEPS = 1024  # which bounds the arrays of one panel
_COLUMNS_AT_ONCE = 8  # which share one pass over the blocks
_ELEMENTS_AT_ONCE = 2**17  # in the temporary arrays of the panels' integrals
_INTERPOLATION_ERROR = 1e-14  # of a wave of size 1, which is close to rounding


class MagnusKernel:
    """The kernel of the second Magnus term of dephasing, for one waveform, in s²:

        K(ω₁, ω₂) = ½ ∫₀ᵀ∫₀ᵀ sgn(t₁ − t₂) sin[Θ(t₁) − Θ(t₂)] e^(iω₁t₁ + iω₂t₂) dt₁ dt₂.

    K weights the dephasing noise at ω₁ and ω₂ in the qubit's rotation of second order, for a
    waveform of length T. `rabi_rate` is (time,) in rad/s, each value held for `dt` seconds, and
    Θ(t) is its integral. The frequencies are evenly spaced: the one with the index ℓ is
    ω = 2πℓ/(4T), and |ℓ| is at most `last_line`.

    The method has three steps:

    1. T is cut into equal *panels*. In each, a polynomial through a few nodes gives every e^(iωt)
       to rounding error. The waveform is integrated against those polynomials once.
    2. For one ω₂, the integral over t₂ is taken. If t₁ and t₂ share a panel, it comes from that
       panel's *block*, a (node, node) matrix. Between two panels the sine factorises.
    3. One FFT over the panels gives the integral over t₁, for every ω₁.

    So the cost of one ω₂ follows the highest frequency times T, however many samples there are.
    """

    def __init__(self, rabi_rate: Array, dt: float, last_line: int) -> None:
        whole_phase = 2 * np.pi * last_line / LINES_PER_CYCLE  # ωT of the last line
        highest = whole_phase / (len(rabi_rate) * dt)
        fewest_panels = max(whole_phase / _PANEL_PHASE, len(rabi_rate) / _MOST_PANEL_STEPS)
        panels = fast_length(math.ceil(fewest_panels))
        points = chebyshev.chebpts1(_nodes_to_interpolate(whole_phase / panels))  # in [−1, 1]
        self._nodes = (points + 1) / 2  # as shares of a panel
        self._quadratures, self._blocks = _panel_integrals(rabi_rate, dt, highest, panels, points)

        # A sum over the panels repeats after `period` lines. With ℓ = quotient·period + remainder,
        # it is an FFT in the remainder, and the phase of a node has one factor for each of the two.
        self._period = LINES_PER_CYCLE * panels
        quotients = np.arange(-last_line // self._period, last_line // self._period + 1)
        remainders = np.arange(self._period)
        self._quotient_phases = np.exp(2j * np.pi * np.outer(quotients, self._nodes))
        self._remainder_phases = np.exp(
            2j * np.pi / self._period * np.outer(self._nodes, remainders)
        )
        first = -last_line % self._period
        self._wanted_lines = slice(first, first + 2 * last_line + 1)

    def columns(self, lines: Array) -> Iterator[Array]:
        """Yield the kernel K(ω₁, ω₂) of the second Magnus term in s², for one ω₂ at a time.

        K weights the dephasing noise at two frequencies in the qubit's rotation of second order.
        Frequencies are given by their index ℓ, with ω = 2πℓ/(4T) for the waveform's length T.
        `lines` holds the indices of the ω₂. In each yielded array, the index of ω₁ runs from
        −`last_line` to `last_line`.
        """
        nodes, panels = self._quadratures.shape[1:]
        blocks = self._blocks.reshape(nodes * panels, nodes).T
        work = np.empty((nodes, self._period), complex)
        for batch in row_slices(len(lines), 1, _COLUMNS_AT_ONCE):
            node_phases = 2 * np.pi / self._period * np.outer(lines[batch], self._nodes)
            real_parts = np.cos(node_phases) @ blocks
            imaginary_parts = np.sin(node_phases) @ blocks
            for row, line in enumerate(lines[batch]):
                at_nodes = np.exp(1j * node_phases[row])
                own_panel = (real_parts[row] + 1j * imaginary_parts[row]).reshape(nodes, panels)
                weights = self._integrate_over_t2(line, at_nodes, own_panel)
                yield self._integrate_over_t1(weights, work)

    def _integrate_over_t2(self, line: int, at_nodes: Array, own_panel: Array) -> Array:
        """Do the inner one of the second Magnus term's two time integrals, for one frequency ω₂.

        The inner integral runs over t₂, and `line` is the index of ω₂ among evenly spaced
        frequencies. The waveform's duration is cut into equal spans (panels), each with a few
        interpolation nodes. The result is the (node, panel) weights with which e^(iω₁t₁) must then
        be summed, for the outer integral over t₁. `at_nodes` is e^(iω₂t₂) at the nodes of the first
        panel. `own_panel` (node, panel) is each panel's own (node, node) matrix times `at_nodes`,
        which covers the t₂ in the same panel as t₁.
        """
        sine, cosine = self._quadratures
        turns = line * np.arange(sine.shape[1]) % self._period  # whole numbers lose no digits
        at_panel_starts = np.exp(2j * np.pi / self._period * turns)

        # ∫ sin Θ e^(iω₂t₂) dt₂ and ∫ cos Θ e^(iω₂t₂) dt₂ over each panel: (2, panel).
        by_panel = at_nodes.real @ self._quadratures + 1j * (at_nodes.imag @ self._quadratures)
        by_panel *= at_panel_starts
        earlier = np.cumsum(by_panel, axis=1) - by_panel
        later = by_panel.sum(axis=1, keepdims=True) - earlier - by_panel
        signed_sine, signed_cosine = (earlier - later) / 2  # with the factor ½ sgn(t₁ − t₂)

        # sin(Θ₁ − Θ₂) = sin Θ₁ cos Θ₂ − cos Θ₁ sin Θ₂
        weights = own_panel * at_panel_starts
        weights += sine * signed_cosine
        weights -= cosine * signed_sine
        return weights

    def _integrate_over_t1(self, weights: Array, work: Array) -> Array:
        """Do the outer one of the second Magnus term's two time integrals, for every frequency ω₁.

        The result is Σ weight · e^(iω₁t₁), computed by an FFT. The waveform's duration is cut into
        equal spans (panels), each with a few times t₁ (nodes). `weights` is (node, panel), and
        holds the result of the inner integral. `work` is a scratch array, which is overwritten.
        """
        np.fft.ifft(weights, self._period, norm="forward", out=work)
        work *= self._remainder_phases
        return (self._quotient_phases @ work).ravel()[self._wanted_lines]


def _nodes_to_interpolate(phase: float) -> int:
    """The number of Chebyshev nodes that interpolate exp(i·phase·s) over s in [0, 1] to 1e-14.

    With n nodes the error is at most 2 (phase/4)ⁿ/n!.
    """
    nodes = 1
    error = phase / 2
    while error > _INTERPOLATION_ERROR:
        nodes += 1
        error *= phase / (4 * nodes)
    return nodes


def _panel_integrals(
    rabi_rate: Array, dt: float, highest: float, panels: int, points: Array
) -> tuple[Array, Array]:
    """Integrate a waveform against polynomials, in each of several equal spans of time (panels).

    `rabi_rate` is the drive Ω as (time,) in rad/s, with each value held for `dt` seconds. Θ is its
    integral, and `panels` is the number of spans. The polynomial pᵢ is 1 at node i of the `points`,
    and 0 at the others. The results are

        quadratures (2, node, panel), in s:    ∫ pᵢ sin Θ dt and ∫ pᵢ cos Θ dt,
        blocks (node, panel, node), in s²:     ½ ∬ pᵢ(t₁) pⱼ(t₂) sgn(t₁ − t₂) sin(Θ₁ − Θ₂) dt₁ dt₂.

    A *piece* is the part of one step of the waveform that lies in a panel. Each piece is integrated
    with a Gauss rule that holds up to `highest` rad/s.
    """
    nodes = len(points)
    gauss_nodes, gauss_weights, partial_weights = collocation(rabi_rate, dt, highest)
    # The integrals are taken against Chebyshev polynomials. This matrix turns those into the pᵢ.
    cardinal = np.linalg.inv(chebyshev.chebvander(points, nodes - 1))
    start_angle = rotation_angle(rabi_rate, dt, 0)
    panel_length = len(rabi_rate) / panels  # in steps
    pieces = math.ceil(panel_length) + 1

    quadratures = np.empty((2, nodes, panels))
    blocks = np.empty((nodes, panels, nodes))
    for batch in row_slices(panels, pieces * len(gauss_nodes) * nodes, _ELEMENTS_AT_ONCE):
        step, step_start, begin, width = _cut_into_pieces(len(rabi_rate), panels, batch, pieces)

        # The integrand at the Gauss nodes: (sine or cosine, panel, piece, Gauss node, polynomial).
        position = begin[..., None] + width[..., None] * gauss_nodes
        time_into_step = dt * (position - step_start[..., None])
        angle = start_angle[step, None] + rabi_rate[step, None] * time_into_step
        sine_and_cosine = dt * width[..., None] * np.stack([np.sin(angle), np.cos(angle)])
        polynomials = chebyshev.chebvander(2 * position / panel_length - 1, nodes - 1)
        integrand = np.multiply(sine_and_cosine[..., None], polynomials, order="C")

        # Single integrals: over each piece, and from the panel's start to each Gauss node.
        over_piece = gauss_weights @ integrand
        to_gauss_node = partial_weights @ integrand
        to_gauss_node += (np.cumsum(over_piece, axis=2) - over_piece)[..., None, :]
        quadratures[..., batch] = (over_piece.sum(axis=2) @ cardinal).swapaxes(1, 2)

        # The double integral over t₂ < t₁. Its transpose is the integral over t₂ > t₁.
        integrand *= gauss_weights[:, None]
        outer_sine, outer_cosine = integrand.reshape(2, len(step), -1, nodes).swapaxes(2, 3)
        inner_sine, inner_cosine = to_gauss_node.reshape(2, len(step), -1, nodes)
        ordered = cardinal.T @ (outer_sine @ inner_cosine - outer_cosine @ inner_sine) @ cardinal
        blocks[:, batch] = (ordered + ordered.swapaxes(1, 2)).swapaxes(0, 1) / 2
    return quadratures, blocks


def _cut_into_pieces(
    samples: int, panels: int, batch: slice, pieces: int
) -> tuple[Array, Array, Array, Array]:
    """Cut some equal spans of a waveform's time (panels) into pieces, at the edges of its steps.

    The waveform has `samples` steps and `panels` panels, of which `batch` selects some. Each panel
    is cut into `pieces` pieces. Each of the four results is (panel, piece): the index of the
    piece's step, where that step starts, where the piece begins, and the piece's width. Positions
    are in steps from the panel's start. A piece that lies past its panel's end has no width.
    """
    panel_length = samples / panels
    panel = np.arange(batch.start, batch.stop)[:, None]
    first_step, remainder = np.divmod(panel * samples, panels)
    step = np.minimum(first_step + np.arange(pieces), samples - 1)
    step_start = np.arange(pieces) - remainder / panels
    begin = np.clip(step_start, 0, panel_length)
    width = np.clip(step_start + 1, 0, panel_length) - begin
    return step, step_start, begin, width
