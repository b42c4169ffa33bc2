"""Other ways to the same answers. The tests use them as oracles too.

Each propagator takes one (time,) waveform and (time, realization) noise, and returns the unitaries
as (realization, 2, 2).
"""

import warnings

import numpy as np
from scipy.optimize import linprog

from qcns.arrays import Array

SIGMA_X = np.array([[0, 1], [1, 0]], complex)
SIGMA_Z = np.array([[1, 0], [0, -1]], complex)


def numpy_propagate(rate: Array, dt: float, beta_omega: Array, beta_z: Array) -> Array:
    """One step at a time, batched over the realisations, on the unitary's first column."""
    top = np.ones(beta_z.shape[1], complex)
    bottom = np.zeros(beta_z.shape[1], complex)
    for half_angle, amplitude, dephasing in zip(rate * dt / 2, beta_omega, beta_z, strict=True):
        x = half_angle * (1 + amplitude)
        z = dephasing * dt
        angle = np.sqrt(x * x + z * z + 1e-300)
        shrink = np.sin(angle) / angle
        diagonal = np.cos(angle) - 1j * (shrink * z)
        off_diagonal = -1j * (shrink * x)
        top, bottom = (
            diagonal * top + off_diagonal * bottom,
            off_diagonal * top + diagonal.conj() * bottom,
        )
    return np.moveaxis(np.array([[top, -bottom.conj()], [bottom, top.conj()]]), -1, 0)


def filter_functions_propagate(rate: Array, dt: float, beta_omega: Array, beta_z: Array) -> Array:
    import filter_functions

    steps = np.full(len(rate), dt)
    unused_noise = [[SIGMA_Z, np.ones(len(rate))]]
    pulses = (
        filter_functions.PulseSequence(
            [[SIGMA_X / 2, rate * (1 + a)], [SIGMA_Z, z]], unused_noise, steps
        )
        for a, z in zip(beta_omega.T, beta_z.T, strict=True)
    )
    return np.array([pulse.total_propagator for pulse in pulses])


def qutip_propagate(rate: Array, dt: float, beta_omega: Array, beta_z: Array) -> Array:
    """`sesolve`, with the time in steps, and at tolerances that agree to about 1e-5."""
    import qutip

    edges = np.arange(len(rate) + 1.0)
    unitaries = []
    options = {"atol": 1e-10, "rtol": 1e-9, "nsteps": 10**8, "max_step": 0.5}
    for a, z in zip(beta_omega.T, beta_z.T, strict=True):
        terms = [(qutip.sigmax(), rate * (1 + a) * dt / 2), (qutip.sigmaz(), z * dt)]
        hamiltonian = qutip.QobjEvo([[o, np.append(c, 0)] for o, c in terms], tlist=edges, order=0)
        result = qutip.sesolve(hamiltonian, qutip.qeye(2), edges[[0, -1]], options=options)
        unitaries.append(result.final_state.full())
    return np.array(unitaries)


def qopt_propagate(rate: Array, dt: float, beta_omega: Array, beta_z: Array) -> Array:
    with warnings.catch_warnings(action="ignore"):  # about optional packages
        import qopt

    controls = [qopt.DenseOperator(SIGMA_X / 2), qopt.DenseOperator(SIGMA_Z)]
    solver = qopt.SchroedingerSolver(
        h_drift=[0 * controls[0]], h_ctrl=controls, tau=np.full(len(rate), dt)
    )
    unitaries = []
    for a, z in zip(beta_omega.T, beta_z.T, strict=True):
        solver.set_optimization_parameters(np.stack([rate * (1 + a), z], axis=1))
        unitaries.append(solver.forward_propagators[-1].data)
    return np.array(unitaries)


def filter_functions_filters(rate: Array, dt: float, omega: Array) -> tuple[Array, Array]:
    """F_Ω and F_Z. The package's convention gives twice the paper's."""
    import filter_functions

    noise = [[SIGMA_X / 2, rate, "amplitude"], [SIGMA_Z, np.ones(len(rate)), "dephasing"]]
    pulse = filter_functions.PulseSequence([[SIGMA_X / 2, rate]], noise, np.full(len(rate), dt))
    with warnings.catch_warnings(action="ignore"):  # about its own use of NumPy
        filters = pulse.get_filter_function(omega).real / 2
    return filters[0, 0], filters[1, 1]


def printed_algorithm(normals: Array, epsilon: float, seed: int) -> Array:
    """Algorithm 1 line by line, with one `linprog` for each row."""

    def violation(row: Array, others: list[Array]) -> float:
        if not others:
            return np.inf if row.any() else -1
        result = linprog(-row, np.array(others), np.ones(len(others)), bounds=(None, None))
        return -result.fun - 1 if result.status == 0 else np.inf

    rng = np.random.default_rng(seed)
    active: list[Array] = []
    for row in normals[rng.permutation(len(normals))]:
        if violation(row, active) > epsilon:
            active.append(row)
    active = [(1 + epsilon) * active[i] for i in rng.permutation(len(active))]
    for row in list(active):
        others = [other for other in active if other is not row]
        if violation(row, others) <= 0:
            active = others
    return np.array(active)
