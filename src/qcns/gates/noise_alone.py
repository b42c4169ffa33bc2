"""The entanglement infidelity of a pulse from the two noises, as far as their results reach."""

import math

import numpy as np

from qcns.datasets.fit import GateError
from qcns.gates.causes import AVERAGE, slow_noise_parts
from qcns.gates.gate import NOISES, Gate
from qcns.gates.knowledge import Knowledge, Measurement
from qcns.gates.static_errors import StaticErrors
from qcns.gates.targets import DRIVE, Aim


def gate_error(known: Knowledge, gate: Gate) -> GateError:
    """Each noise's overlap, with its slow part if that was measured. Nothing is extrapolated."""
    felt = {kind: known.felt_by(gate, kind) for kind in NOISES}
    overlaps = {kind: found.overlap for kind, found in felt.items() if found}
    variances = {"amplitude": known.gain_variance(), "dephasing": known.ramsey_variance()}
    slow_parts = slow_noise_parts(StaticErrors(gate, Aim(DRIVE)), variances)

    contributions = []
    errors = []
    for kind, overlap in overlaps.items():
        slow = slow_parts.get(kind, Measurement(0, 0))
        contributions.append(overlap.value + slow.value / AVERAGE)
        errors += [overlap.stderr, slow.stderr / AVERAGE]
    return GateError(
        settings=known.spectra[0].settings if known.spectra else known.stated,
        infidelity=sum(contributions),
        infidelity_stderr=math.hypot(*errors),
        infidelity_systematic=sum(overlap.systematic for overlap in overlaps.values()),
        noise=np.array(list(overlaps)),
        contribution=np.array(contributions),
        outside_share=np.array([overlap.outside_share for overlap in overlaps.values()]),
    )
