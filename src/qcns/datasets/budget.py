"""The error budget of one or more gates, as it is stored."""

from dataclasses import dataclass

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.netcdf import Variable
from qcns.datasets.records import Record
from qcns.datasets.systematic_causes import Cause

_CURVES = "qcns reconstruct --measurements"
_CHECKS = "run the sheet of qcns export --checks, and give it to qcns reconstruct"
# For each cause of gate error, its name in a sentence, and how a user can measure or state it
GATE_CAUSES = {
    "relaxation": Cause("relaxation", f"give a T1 curve to {_CURVES}, or state --t1-us"),
    "dephasing": Cause("dephasing", f"give echo and CPMG curves to {_CURVES}"),
    "slow_dephasing": Cause("slow dephasing", f"give a Ramsey curve to {_CURVES}"),
    "amplitude_noise": Cause("amplitude noise", _CHECKS),
    "slow_amplitude_noise": Cause("slow amplitude noise", _CHECKS),
    "calibration": Cause("calibration", "state --gain-error or --detuning-rad-per-us"),
    "leakage": Cause("leakage", "state --anharmonicity-mhz if there is a third level"),
}
BANDS_PER_DECADE = 8  # on the frequency axis of `Budget.error_per_decade`
# Above this infidelity, the sum of the causes misses the true error by more than about 10%.
LARGEST_FIRST_ORDER = 0.05

_BY_CAUSE = "probe cause"


@dataclass(frozen=True, kw_only=True, eq=False)
class Budget(Record):
    """The average gate infidelity of one or more gates, split by cause.

    The dimension `probe` runs over the gates, and the dataset of a single gate lacks it. A cause
    that was neither measured nor stated is NaN. A gate with a reason in `no_result` has only NaN.
    """

    title = "Error budget of a gate"
    probe: Array = variable("probe", "1", "gate number", 4)
    gate: Array = variable("probe", "1", "name of the gate", 4)
    duration: Array = variable("probe", "s", "length of the gate", 4)
    error: Array = variable("probe", "1", "best estimate of the average gate infidelity", 4)
    error_stderr: Array = variable("probe", "1", "its error, with the systematic one", 4)
    cause: Array = variable("cause", "1", "cause of gate error", 4)
    contribution: Array = variable(_BY_CAUSE, "1", "average gate infidelity from this cause", 4)
    contribution_stderr: Array = variable(_BY_CAUSE, "1", "its error, with the systematic one", 4)
    calibration_as_rotation: Array = variable(
        "probe", "1", "calibration on three levels, against one rotation by the net angle", 4
    )
    lower_bound: Array = variable(_BY_CAUSE, "1", "the part within the measured band", 4)
    extrapolation: Array = variable(_BY_CAUSE, "1", "the whole, if the noise goes on above it", 4)
    outside_share: Array = variable(_BY_CAUSE, "1", "share of the filter that was not measured", 4)
    noise: Array = variable("noise", "1", "kind of noise", 4)
    frequency: Array = variable("frequency", "Hz", "centre of the band", 4)
    error_per_decade: Array = variable("probe noise frequency", "1", "infidelity by frequency", 4)
    target: Array = variable("probe", "1", "the gate that the error is taken against", 5)
    no_result: Array = variable("probe", "1", "why the gate has no error; empty if it has one", 5)
    leading_cause: Array = variable("probe", "1", "the cause with the largest contribution", 5)
    error_without_leading_cause: Array = variable("probe", "1", "the error without that cause", 5)
    coherence_limit: Array = variable("probe", "1", "T/6T1 + T/3T2", 5)
    limit_t1: float = variable("", "s", "T1 in the coherence limit", 5)
    limit_t2: float = variable("", "s", "T2 in the coherence limit", 5)
    limit_source: str = variable("", "1", "where that T2 comes from", 5)
    diagnosis: str = variable("", "1", "what is doubtful about the inputs, a line each", 5)
    band_end: Array = variable("probe noise", "Hz", "top of the measured band", 5)
    leakage_per_amplitude_noise: Array = variable(
        "probe", "Hz", "leakage over the two-sided level of a white amplitude noise", 5
    )

    def variables(self) -> dict[str, Variable]:
        """The budget's variables as they are stored, without `probe` if there is only one gate."""
        variables = super().variables()
        if len(self.probe) > 1:
            return variables
        for name, (dimensions, values, attributes) in variables.items():
            if "probe" in dimensions:
                variables[name] = Variable(dimensions[1:], values[0, ...], attributes)
        return variables
