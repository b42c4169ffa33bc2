"""The propagator beside its peers, and beside the processor's limit."""

import functools
from collections.abc import Callable, Iterator

import numba
import numpy as np

import qcns
from benchmarks import peers
from benchmarks.measuring import Row, at_least, fastest, require_agreement
from qcns.arrays import Array
from qcns.config.loading import load_settings
from qcns.design.probes import ProbeGrid, dephasing_robust_probes
from qcns.noise.spectrum import NoiseSpectrum
from qcns.noise.traces import TraceGenerator
from qcns.simulation.kernels import OPERATIONS_BESIDE_POLYNOMIAL
from qcns.simulation.propagator import polynomial_for

_SAMPLED_PROBE = 99  # at 1 MHz
Peer = Callable[[Array, float, Array, Array], Array]


@functools.cache
def problem() -> tuple[Array, float, Array, Array]:
    """The paper's dephasing-robust probes and noise, at T2 = 4 µs."""
    settings = load_settings()
    rng = np.random.default_rng(1)
    grid = ProbeGrid.from_settings(settings["probes"])
    amplitude = NoiseSpectrum.from_settings(settings["amplitude_noise"])
    dephasing = NoiseSpectrum.from_settings(settings["dephasing_noise"]).with_t2(4e-6)
    count = settings["simulation"]["realizations"]
    traces = (
        TraceGenerator(s, grid.samples, grid.dt).draw(rng, count) for s in (amplitude, dephasing)
    )
    return dephasing_robust_probes(grid).rabi_rate, grid.dt, next(traces), next(traces)


def time_peer(peer: Peer, realizations: int, repeats: int = 3) -> tuple[float, Array]:
    """Seconds for one step of one trajectory, on a sample, and the sample's unitaries."""
    rate, dt, beta_omega, beta_z = problem()
    sample = rate[_SAMPLED_PROBE], dt, beta_omega[:, :realizations], beta_z[:, :realizations]
    seconds, unitaries = fastest(lambda: peer(*sample), repeats)
    return seconds / (realizations * rate.shape[1]), unitaries


def rows() -> Iterator[Row]:
    rate, dt, beta_omega, beta_z = problem()
    seconds, unitaries = fastest(lambda: qcns.propagate(rate, dt, beta_omega, beta_z), 5)
    step = seconds / (len(rate) * beta_z.size)
    ours = f"{step * 1e9:.2f} ns a step"
    for name, peer, sample, tolerance, target in (
        ("NumPy, batched", peers.numpy_propagate, beta_z.shape[1], 1e-9, 60),
        ("filter_functions", peers.filter_functions_propagate, 16, 1e-9, 3000),
        ("QuTiP sesolve", peers.qutip_propagate, 2, 1e-4, None),
        ("qopt", peers.qopt_propagate, 2, 1e-9, None),
    ):
        theirs, expected = time_peer(peer, sample)
        require_agreement(name, unitaries[_SAMPLED_PROBE, :sample], expected, tolerance)
        against = f"{name}: {theirs * 1e9:,.0f} ns, on {sample:,} trajectories"
        yield at_least(target, "Propagate 204,800 trajectories", ours, against, theirs / step)

    choice = polynomial_for(np.abs(rate[_SAMPLED_PROBE]).max() * dt / 2, 4e-14)
    assert choice is not None
    operations = OPERATIONS_BESIDE_POLYNOMIAL + len(choice[0]) - 1
    achieved = operations / step
    limit = multiply_add_limit()
    ours = f"{achieved / 1e9:.0f} billion a second, {operations} a step"
    against = f"a loop of nothing else: {limit / 1e9:.0f} billion"
    yield Row("Its multiplications and multiply-adds", ours, against, achieved / limit)


def multiply_add_limit() -> float:
    """Fused multiply-adds a second, in independent chains that stay in registers."""
    values = np.ones(512)
    rounds = 20_000
    seconds, _ = fastest(lambda: _multiply_add(values, rounds, 0.999, 0.001), 10)
    return rounds * len(values) * (8 * 8 + 5) / seconds


@numba.njit(fastmath={"contract"})
def _multiply_add(values: Array, rounds: int, x: float, y: float) -> None:
    for _ in range(rounds):
        for lane in range(len(values)):
            a = values[lane]
            b = a + 1
            c = a + 2
            d = a + 3
            e = a + 4
            f = a + 5
            g = a + 6
            h = a + 7
            for _ in range(8):
                a, b, c, d = a * x + y, b * x + y, c * x + y, d * x + y
                e, f, g, h = e * x + y, f * x + y, g * x + y, h * x + y
            values[lane] = ((a * b + c) * d + e) * 1e-9 + (f * g + h) * 1e-9
