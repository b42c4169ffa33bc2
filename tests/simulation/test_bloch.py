"""The simulation of a qubit that decays, against a separate master equation."""

import numpy as np
import pytest
import qutip

import qcns
from qcns.qubit import Qubit
from qcns.simulation.bloch import BlochPropagator
from tests import studies
from tests.studies.common import ALPHA
from tests.studies.oracle import Device


def master_equation(rate, quadrature, dt, detuning, t1, levels):
    """P of +x, +y, +z, −x, −y and −z by QuTiP. Two levels get the Stark shift of a third."""
    lower, edges = qutip.destroy(levels), np.arange(len(rate) + 1.0)
    z = qutip.qdiags([1, -1, -3][:levels], 0)
    terms = [
        ((lower + lower.dag()) / 2, rate),
        (-0.5j * (lower - lower.dag()), quadrature),
        (z, detuning + 0 * rate),
    ]
    terms += [
        (qutip.fock_dm(3, 2), ALPHA + 0 * rate) if levels == 3 else (z, rate**2 / (4 * ALPHA))
    ]
    hamiltonian = qutip.QobjEvo([[o, np.append(c * dt, 0)] for o, c in terms], tlist=edges, order=0)
    options = {"atol": 1e-10, "rtol": 1e-9, "nsteps": 10**7, "max_step": 0.5}
    amplitudes = [(1, 1), (1, 1j), (1, 0), (1, -1), (1, -1j), (0, 1)]
    states = [qutip.Qobj([*pair, 0][:levels]).unit().proj() for pair in amplitudes]
    decay = [np.sqrt(dt / t1) * lower]
    runs = (
        qutip.mesolve(hamiltonian, x, edges[[0, -1]], decay, e_ops=[x], options=options)
        for x in states
    )
    return [run.expect[0][-1].real for run in runs]


@pytest.mark.parametrize(("levels", "tolerance"), [(2, 5e-5), (3, 2e-3)])
@pytest.mark.parametrize("anharmonicity", [None, -200])
def test_the_loop_with_decay_solves_the_master_equation(rng, levels, tolerance, anharmonicity):
    table = qcns.probes(
        "calibrated", samples=300, dt_ns=7, frequencies=3, anharmonicity_mhz=anharmonicity
    )
    rate, quadrature = table.rabi_rate.values, table.get("quadrature", 0 * table.rabi_rate).values
    noise = np.convolve(rng.normal(0, 0.01, 319), np.hanning(20), "valid")
    beta_omega, beta_z = noise[:, None].repeat(64, 1), np.full((300, 64), -3e5)
    found = BlochPropagator(rate, quadrature, 7e-9, Qubit(3e-6, ALPHA, 0.02)).survival(
        beta_omega, beta_z
    )
    gain = 1.02 * (1 + noise)
    expected = master_equation(rate[1] * gain, quadrature[1] * gain, 7e-9, -3e5, 3e-6, levels)
    np.testing.assert_allclose(found[:, 1, 63], expected, atol=tolerance)


@pytest.mark.parametrize("angle", [0.1, 3, 40])
def test_without_decay_the_two_loops_agree_at_any_step_angle(rng, angle):
    rate, (beta_omega, beta_z) = (
        rng.uniform(-angle, angle, (2, 150)),
        rng.normal(0, 0.05, (2, 150, 64)),
    )
    found = BlochPropagator(rate, None, 1, Qubit()).survival(beta_omega, beta_z)
    np.testing.assert_allclose(
        found[2], abs(qcns.propagate(rate, 1, beta_omega, beta_z)[..., 0, 0]) ** 2, atol=1e-7
    )


def test_simulated_rows_match_the_master_equation():
    """With noise up to the Nyquist frequency, which is as good as white."""
    table, device = (
        studies.probes("flat_top"),
        Device(1e-10, 15e-6, detuning=-2e5, anharmonicity=ALPHA),
    )
    qubit = {"t1_us": 15, "anharmonicity_mhz": -200}
    found = qcns.simulate(
        table, amplitude_noise=[studies.flat(1e-10, 25)], qubit=qubit, detuning_rad_per_us=-0.2
    )
    maps = np.array(list(device.probe_maps(table).values()))
    diagonal, drift = np.einsum("pii->pi", maps)[:, :3], maps[:, :3, 3]
    np.testing.assert_allclose(found.survival, (1 + diagonal + drift) / 2, atol=3e-3)
    np.testing.assert_allclose(found.minus_survival, (1 + diagonal - drift) / 2, atol=3e-3)
    idle = found[["idle_axis", "idle_sign", "idle_delay"]].to_dataframe()
    sheet = idle.assign(
        probe="idle",
        axis=idle.idle_axis,
        sign=np.where(idle.idle_sign > 0, "+", "-"),
        delay_s=idle.idle_delay,
    )
    np.testing.assert_allclose(
        found.idle_survival, device.probabilities(table.isel(probe=[0]), sheet), atol=1e-9
    )
