"""The causes of a noise spectrum's systematic error, and what a user can do to reduce each."""

from typing import NamedTuple


class Cause(NamedTuple):
    """A cause of error in words for the user: what the cause is, and what to do about it."""

    description: str
    cure: str


# In a spectrum from probes
CAUSES = {
    "decay_and_readout": Cause(
        "decay and readout error that were not measured", "measure the reference rows"
    ),
    "missing_rows": Cause("rows that were not measured", "measure both signs of all three axes"),
    "detuning": Cause("detuning", "retune the qubit, or use shorter or stronger flat_top probes"),
    "dephasing": Cause("dephasing during the probes", "use shorter or stronger probes"),
    "rotation": Cause("the probes' net rotation", "export with --checks, or balance the probes"),
    "driven_decay": Cause(
        "decay that may grow with the drive's power",
        "invert the gain with --drive, or use weaker or shorter probes",
    ),
    "gain": Cause("the error of the measured gain", "give the Rabi pulses more shots"),
    "drift": Cause("drift between the rows", "measure the sheet in more passes of fewer shots"),
    "lines": Cause("lines that are narrower than a bin", "fit a model with qcns fit"),
    "slope": Cause("the spectrum's slope within a bin", "fit a model with qcns fit"),
    "outside_band": Cause("noise that no probe resolves", "add probes at higher frequencies"),
    "slow_noise": Cause("noise below the first bin", "use longer probes, or fit a model"),
    "non_negativity": Cause("bins that the fit holds at zero", "widen the bins, or add shots"),
}
# In a spectrum from decay curves
CURVE_CAUSES = {
    "hidden_line": Cause(
        "a narrow line that the curves could hide", "add durations, or rule one out by other means"
    ),
    "smoothing": Cause("the assumed smoothness of the spectrum", "add other numbers of pulses"),
    "readout": Cause("the assumed contrast and offset", "add references, or shorter durations"),
    "relaxation": Cause(
        "the uncertainty of T1", "measure T1 in turn with the other curves, and state --t1-wander"
    ),
}
