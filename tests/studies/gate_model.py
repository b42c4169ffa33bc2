"""A gate on three levels, by Monte Carlo and to first order. It shares no code with qcns.

A drive is I + iQ in rad/s, and each of its values is held for `dt`. A spectrum is a function of the
frequency in Hz, and is two-sided. The keywords that describe the qubit are its *causes*:

    t1, anharmonicity, gain_error, detuning    Static, in s and rad/s. With no anharmonicity, the
                                               third level is never reached
    slow_gain, slow_z                          The RMS of a noise that is constant during a gate
    gain_noise, z_noise                        The RMS and the correlation time of Ornstein and
                                               Uhlenbeck's noise
    gain_spectrum, z_spectrum                  The spectrum of a Gaussian noise
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, optimize

PAULI = {"x": np.array([[0, 1], [1, 0]]), "y": np.array([[0, -1j], [1j, 0]])}
Z_LEVELS = np.array([1.0, -1, -3])  # σz, for a noise that moves each level by its number

# The noise acts as one kick in the middle of each substep, which errs by about θ²/12 if the state
# turns by θ meanwhile. These limits keep that near 1% for the third level, and less for the qubit.
LARGEST_THIRD_LEVEL_TURN = 0.4  # rad
LARGEST_DRIVEN_TURN = 0.1  # rad
SUBSTEPS_IN_A_MEMORY = 10

# A spectrum is cut into bins that are this many times finer than one over the gate's length.
MONTE_CARLO_PADDING = 4
FIRST_ORDER_PADDING = 32
FEWEST_BINS = 1024  # so that a line keeps its place, however short the gate is
LOWEST_HERTZ = 1e-3  # far below the knee of every spectrum here
TRACES_AT_ONCE = 500  # so that the noise of a long gate fits in 300 MB
Z_ANGLES = np.linspace(-np.pi, np.pi, 24, endpoint=False)  # close enough to start a descent


class Outcome(NamedTuple):
    """The average gate infidelity, and the mean population that is left in the third level."""

    error: float
    leakage: float


def lowering(causes):
    return np.diag([1, 2**0.5 if "anharmonicity" in causes else 0], 1)


def coupling(value, causes):
    lower = lowering(causes)
    return (value * lower.T + np.conj(value) * lower) / 2


def hamiltonian(value, causes):
    levels = causes.get("detuning", 0) * Z_LEVELS + [0, 0, causes.get("anharmonicity", 0)]
    return (1 + causes.get("gain_error", 0)) * coupling(value, causes) + np.diag(levels)


def substeps_for(drive, dt, causes):
    """Enough to resolve the drive, the third level and the memory of each noise."""
    rates = [abs(drive).max() / LARGEST_DRIVEN_TURN]
    rates.append(abs(causes.get("anharmonicity", 0)) / LARGEST_THIRD_LEVEL_TURN)
    memories = [causes[key][1] for key in ("gain_noise", "z_noise") if key in causes]
    rates += [SUBSTEPS_IN_A_MEMORY / memory for memory in memories]
    return max(1, int(np.ceil(max(rates) * dt)))


def bin_powers(spectrum, samples, step):
    """The variance in the bin of each frequency of a real FFT, with its negative twin."""
    centres = fft.rfftfreq(samples, step)
    edges = np.append(LOWEST_HERTZ, (centres[1:] + centres[:-1]) / 2)
    cuts = np.union1d(edges, np.geomspace(LOWEST_HERTZ, centres[-1], 20_000))
    pieces = 2 * spectrum((cuts[1:] + cuts[:-1]) / 2) * np.diff(cuts)
    return np.add.reduceat(pieces, np.searchsorted(cuts, edges))


def standard_draws(rng, rows, traces):
    """Normal numbers. Each row has a mean square of just 1, which lessens the sampling error."""
    draws = rng.normal(size=(rows, traces))
    return draws / np.sqrt(np.mean(draws**2, axis=1, keepdims=True))


def ornstein_uhlenbeck(rms, memory, samples, step, traces, rng):
    kept = np.exp(-step / memory)
    noise = standard_draws(rng, samples, traces)
    for n in range(1, samples):
        noise[n] = kept * noise[n - 1] + np.sqrt(1 - kept**2) * noise[n]
    return rms * noise


def with_spectrum(spectrum, samples, step, traces, rng):
    period = 2 * fft.next_fast_len(max(MONTE_CARLO_PADDING * samples // 2, FEWEST_BINS))
    powers = bin_powers(spectrum, period, step)
    amplitudes = np.sqrt(powers) / 2
    amplitudes[[0, -1]] *= 2  # These two have no twin.
    filled = np.flatnonzero(powers)
    waves = np.zeros((len(powers), traces), complex)
    waves[filled] = standard_draws(rng, len(filled), traces)
    waves[filled] += 1j * standard_draws(rng, len(filled), traces)
    waves *= amplitudes[:, None]
    return fft.irfft(waves, period, axis=0, norm="forward")[:samples]


def noise_traces(kind, causes, samples, step, traces, rng):
    """All the noise of one kind, as (sample, trace), or None if there is none.

    Each trace comes with its negative, so that terms which are odd in the noise cancel.
    """
    grid = (samples, step, traces // 2, rng)
    parts = []
    if f"slow_{kind}" in causes:
        static = causes[f"slow_{kind}"] * standard_draws(rng, 1, traces // 2)
        parts.append(static.repeat(samples, axis=0))
    if f"{kind}_noise" in causes:
        parts.append(ornstein_uhlenbeck(*causes[f"{kind}_noise"], *grid))
    if f"{kind}_spectrum" in causes:
        parts.append(with_spectrum(causes[f"{kind}_spectrum"], *grid))
    if not parts:
        return None
    noise = sum(parts)
    return np.hstack([noise, -noise])


class Kets:
    """The two states of the qubit, which are all that a gate with no relaxation needs."""

    start = np.eye(3, 2, dtype=complex)

    def generator(self, value, causes):
        return -1j * hamiltonian(value, causes)

    def lifted(self, unitary):
        return unitary

    def phases(self, angles):
        return np.exp(-1j * angles)

    def channel(self, states):
        return np.einsum("ait,bjt->abij", states, states.conj()) / states.shape[-1]


class Densities:
    """The four operators |i⟩⟨j| of the qubit, each as a column, under Lindblad's equation."""

    start = np.kron(Kets.start, Kets.start)

    def generator(self, value, causes):
        jump = lowering(causes) / np.sqrt(causes["t1"])
        drift = -1j * hamiltonian(value, causes) - jump.T @ jump / 2
        return np.kron(drift, np.eye(3)) + np.kron(np.eye(3), drift.conj()) + np.kron(jump, jump)

    def lifted(self, unitary):
        return np.kron(unitary, unitary.conj())

    def phases(self, angles):
        factors = np.exp(-1j * angles)
        return (factors[:, None] * factors.conj()).reshape(9, -1)

    def channel(self, states):
        return states.mean(axis=-1).reshape(3, 3, 2, 2)


def applied(matrix, states):
    return (matrix @ states.reshape(len(matrix), -1)).reshape(states.shape)


def mean_channel(drive, dt, rng, traces, substeps, causes):
    """What becomes of |i⟩⟨j|, as (row, column, i, j), in the mean over some traces of the noise."""
    form = Densities() if "t1" in causes else Kets()
    step = dt / substeps
    grid = (len(drive) * substeps, step, traces, rng)
    gain = noise_traces("gain", causes, *grid)
    z = noise_traces("z", causes, *grid)
    is_quiet = gain is None and z is None
    states = np.repeat(form.start[..., None], 1 if is_quiet else traces, axis=-1)
    for n, value in enumerate(drive):
        half = linalg.expm(form.generator(value, causes) * step / 2)
        energies, vectors = np.linalg.eigh(coupling(value, causes))
        basis = form.lifted(vectors)
        for sample in range(n * substeps, (n + 1) * substeps):
            states = applied(half, states)
            if z is not None:
                states *= form.phases(step * np.outer(Z_LEVELS, z[sample]))[:, None]
            if gain is not None and value:
                states = applied(basis.conj().T, states)
                states *= form.phases(step * np.outer(energies, gain[sample]))[:, None]
                states = applied(basis, states)
            states = applied(half, states)
    return form.channel(states)


def unitary_of(target, drive, dt):
    """The 2×2 matrix of "drive", "identity" or a rotation such as "y-90", or a matrix itself."""
    if not isinstance(target, str):
        return np.asarray(target)
    if target == "identity":
        return np.eye(2)
    if target != "drive":
        return linalg.expm(-0.5j * np.radians(float(target[1:])) * PAULI[target[0]])
    unitary = np.eye(2)
    for value in drive:
        unitary = linalg.expm(-1j * dt * coupling(value, {})[:2, :2]) @ unitary
    return unitary


def error_against(unitary, channel):
    """One minus the fidelity, in the mean over all the states of the qubit."""
    inside = channel[:2, :2]
    overlap = np.einsum("ai,abij,bj->", unitary.conj(), inside, unitary)
    kept = np.einsum("aaii->", inside)
    return 1 - (overlap + kept).real / 6


def error_with_virtual_z(unitary, channel):
    """The least error with a z rotation before the gate and one after it: a grid, then descent."""

    def error(angles):
        before, after = np.exp(1j * np.outer(angles, [0, 1]))
        return error_against(after[:, None] * unitary * before, channel)

    start = min(((before, after) for before in Z_ANGLES for after in Z_ANGLES), key=error)
    simplex = np.add(start, [[0, 0], [0.1, 0], [0, 0.1]])
    options = {"xatol": 1e-7, "fatol": 1e-14, "initial_simplex": simplex}
    return optimize.minimize(error, start, method="Nelder-Mead", options=options).fun


def monte_carlo(
    drive, dt, rng=None, traces=1500, *, target="drive", virtual_z=False, substeps=None, **causes
):
    """The outcome of a gate with all its causes at once. With no noise, it needs no `rng`."""
    substeps = substeps or substeps_for(drive, dt, causes)
    batches = int(np.ceil(traces / TRACES_AT_ONCE)) if rng else 1
    batch = 2 * int(np.ceil(traces / batches / 2))
    channels = [mean_channel(drive, dt, rng, batch, substeps, causes) for _ in range(batches)]
    channel = np.mean(channels, axis=0)
    judge = error_with_virtual_z if virtual_z else error_against
    error = judge(unitary_of(target, drive, dt), channel)
    return Outcome(float(error), float(np.trace(channel[2, 2]).real / 2))


def first_order(drive, dt, kind, spectrum, **causes):
    """What a weak noise of the kind "gain" or "z" adds to the outcome of a good gate.

    The noise adds X = ∫ β U†BU dt to the gate. Its traceless part within the qubit costs tr X²/3,
    and the population that it lifts to the third level costs as much as itself.
    """
    substeps = substeps_for(drive, dt, causes)
    step = dt / substeps
    unitary = np.eye(3)
    toggled = []
    for value in drive:
        half = linalg.expm(-0.5j * step * hamiltonian(value, causes))
        operator = np.diag(Z_LEVELS) if kind == "z" else coupling(value, causes)
        for _ in range(substeps):
            unitary = half @ unitary
            toggled.append(unitary.conj().T @ operator @ unitary)
            unitary = half @ unitary
    toggled = np.array(toggled)
    period = FIRST_ORDER_PADDING * len(toggled)
    powers = bin_powers(spectrum, period, step)

    def variance(element):
        parts = fft.rfft([element.real, element.imag], period) * step
        return np.sum(abs(parts) ** 2 @ powers)

    along_z = variance((toggled[:, 0, 0] - toggled[:, 1, 1]) / 2)
    across = variance(toggled[:, 0, 1])
    leakage = (variance(toggled[:, 2, 0]) + variance(toggled[:, 2, 1])) / 2
    return Outcome(2 / 3 * (along_z + across) + leakage, leakage)


def cosine_pulse(degrees, duration, steps, drag_s=0.0):
    """A raised cosine about x, and its `dt`. The quadrature is its slope times −`drag_s`."""
    phase = 2 * np.pi * (np.arange(steps) + 0.5) / steps
    mean_rate = np.radians(degrees) / duration
    slope = mean_rate * np.sin(phase) * 2 * np.pi / duration
    return mean_rate * (1 - np.cos(phase)) - 1j * drag_s * slope, duration / steps
