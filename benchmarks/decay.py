"""The loop with relaxation, beside NumPy on the same equations and beside QuTiP."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measuring import Row, at_least, fastest, require_agreement
from benchmarks.propagation import multiply_add_limit, problem
from qcns.arrays import Array
from qcns.qubit import Qubit, stark_quadrature
from qcns.simulation.bloch import OPERATIONS, BlochPropagator

_TRANSMON = Qubit(t1=1e-4, anharmonicity=-2e6 * np.pi * 250)
_PROBE = 99  # at 1 MHz


def numpy_survival(
    rate: Array, quadrature: Array, dt: float, beta_omega: Array, beta_z: Array
) -> Array:
    """Step by step, batched over the realisations: a rotation between two half relaxations."""
    state = np.zeros((3, 4, beta_z.shape[1]))  # the Bloch map's three columns, and its drift
    state[range(3), range(3)] = 1
    kept = np.exp(-dt / (2 * _TRANSMON.t1) * np.array([0.5, 0.5, 1]))[:, None, None]
    for about_x, about_y, amplitude, dephasing in zip(
        rate, quadrature, beta_omega, beta_z, strict=True
    ):
        x = about_x * dt * (1 + amplitude)
        y = about_y * dt * (1 + amplitude)
        z = 2 * dephasing * dt + x * x / (2 * _TRANSMON.anharmonicity * dt)
        angle = np.sqrt(x * x + y * y + z * z + 1e-300)
        axis = np.array([x, y, z]) / angle
        cosine = np.cos(angle)
        rotation = axis * (axis * (1 - cosine))[:, None]
        rotation[range(3), range(3)] += cosine
        rotation[[2, 0, 1], [1, 2, 0]] += (turn := axis * np.sin(angle))
        rotation[[1, 2, 0], [2, 0, 1]] -= turn
        state *= kept
        state[2, 3] += 1 - kept[2, 0]
        state = np.einsum("ijr,jvr->ivr", rotation, state) * kept
        state[2, 3] += 1 - kept[2, 0]
    return (1 + state[range(3), range(3)] + state[:, 3]) / 2


def qutip_survival(
    rate: Array, quadrature: Array, dt: float, beta_omega: Array, beta_z: Array
) -> Array:
    """`mesolve` of one realisation, for the three + states, with the time in steps."""
    import qutip

    gain = 1 + beta_omega[:, 0]
    edges = np.arange(len(rate) + 1.0)
    shift = beta_z[:, 0] + (rate * gain) ** 2 / (4 * _TRANSMON.anharmonicity)
    paulis = qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()
    terms = zip(paulis, (rate * gain / 2, quadrature * gain / 2, shift), strict=True)
    hamiltonian = qutip.QobjEvo([[o, np.append(c * dt, 0)] for o, c in terms], tlist=edges, order=0)
    options = {"atol": 1e-9, "rtol": 1e-8, "nsteps": 10**8, "max_step": 0.5}
    decay = [np.sqrt(dt / _TRANSMON.t1) * qutip.destroy(2)]
    states = [(1 + x) / 2 for x in paulis]
    runs = (
        qutip.mesolve(hamiltonian, x, edges[[0, -1]], decay, e_ops=[x], options=options)
        for x in states
    )
    return np.array([[run.expect[0][-1].real] for run in runs])


def rows() -> Iterator[Row]:
    rate, dt, beta_omega, beta_z = problem()
    quadrature = stark_quadrature(rate, dt, -250)
    propagator = BlochPropagator(rate, quadrature, dt, _TRANSMON)
    noise = (beta_omega[:, :64], beta_z[:, :64])
    seconds, survival = fastest(lambda: propagator.survival(*noise), 5)
    step = seconds / (rate.size * 64)
    ours = f"{step * 1e9:.2f} ns a step"
    for name, peer, sample, tolerance, target in (
        ("NumPy, batched", numpy_survival, beta_z.shape[1], 1e-8, 30),
        ("QuTiP mesolve", qutip_survival, 1, 1e-3, None),
    ):
        arguments = rate[_PROBE], quadrature[_PROBE], dt, beta_omega[:, :sample], beta_z[:, :sample]
        theirs, expected = fastest(lambda peer=peer, x=arguments: peer(*x), 3 if target else 1)
        require_agreement(name, survival[:3, _PROBE, :sample], expected[:, :64], tolerance)
        theirs /= sample * rate.shape[1]
        against = f"{name}: {theirs * 1e9:,.0f} ns, on {sample:,} trajectories"
        yield at_least(target, "Propagate with decay", ours, against, theirs / step)
    achieved = OPERATIONS / step
    limit = multiply_add_limit()
    ours = f"{achieved / 1e9:.0f} billion a second, {OPERATIONS} a step"
    yield Row(
        "Its arithmetic", ours, f"multiply-adds alone: {limit / 1e9:.0f} billion", achieved / limit
    )
