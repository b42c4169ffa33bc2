"""A pulse's entanglement infidelity from the spectra of amplitude noise and dephasing alone.

The spectra are not extrapolated beyond their measured bins or their models' cutoffs.
"""

import math

import numpy as np

from qcns.datasets.fit import GateError
from qcns.gates.causes import TO_AVERAGE_INFIDELITY, slow_noise_parts
from qcns.gates.gate import NOISES, Gate
from qcns.gates.knowledge import Knowledge, Measurement
from qcns.gates.static_errors import StaticErrors
from qcns.gates.targets import DRIVE, Aim


def gate_error(known: Knowledge, gate: Gate) -> GateError:
    """A gate's entanglement infidelity from the `known` amplitude noise and dephasing of a qubit.

    It includes any known shot-to-shot noise in the drive's gain and in the detuning. No spectrum is
    extrapolated to higher frequencies, and relaxation, miscalibration and leakage are left out.
    """
    noises = {kind: known.noise_on(gate, kind) for kind in NOISES}
    overlaps = {kind: on_gate.overlap for kind, on_gate in noises.items() if on_gate}
    variances = {"amplitude": known.gain_variance(), "dephasing": known.ramsey_variance()}
    slow_parts = slow_noise_parts(StaticErrors(gate, Aim(DRIVE)), variances)

    contributions = []
    errors = []
    for kind, overlap in overlaps.items():
        slow = slow_parts.get(kind, Measurement(0, 0))
        contributions.append(overlap.value + slow.value / TO_AVERAGE_INFIDELITY)
        errors += [overlap.stderr, slow.stderr / TO_AVERAGE_INFIDELITY]
    return GateError(
        settings=known.spectra[0].settings if known.spectra else known.stated,
        infidelity=sum(contributions),
        infidelity_stderr=math.hypot(*errors),
        infidelity_systematic=sum(overlap.systematic for overlap in overlaps.values()),
        noise=np.array(list(overlaps)),
        contribution=np.array(contributions),
        outside_share=np.array([overlap.outside_share for overlap in overlaps.values()]),
    )
