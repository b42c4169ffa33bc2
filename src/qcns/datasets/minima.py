"""The stored results of optimising a drive waveform from many random starts, to compare minima."""

from dataclasses import dataclass

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.records import Record

_FREQUENCY = "modulation_frequency"
_START = "modulation_frequency start"


@dataclass(frozen=True, kw_only=True, eq=False)
class Minima(Record):
    """The drive waveform that the optimiser reaches from each of many random starting points.

    There is one set of starts for each of one or two modulation frequencies. A start that did not
    converge keeps the waveform and the objective at which the solver stopped. That waveform may
    break the constraints, and its `curvature`, which tells a minimum from a saddle, is NaN.
    """

    title = "Optimisations from random starts"
    modulation_frequency: Array = variable(_FREQUENCY, "Hz", "modulation frequency", 5)
    start: Array = variable("start", "1", "number of the random start", 5)
    time: Array = variable("time", "s", "start of the step", 5)
    sine_rabi_rate: Array = variable(f"{_FREQUENCY} time", "rad/s", "the first-root sine", 5)
    rabi_rate: Array = variable(f"{_START} time", "rad/s", "Rabi rate where the solver stopped", 5)
    coefficients: Array = variable(
        f"{_START} coefficient", "1", "DPSS coefficients x, cosines first", 5
    )
    converged: Array = variable(_START, "1", "1 for a verified stationary point, else 0", 5)
    is_minimum: Array = variable(_START, "1", "1 if converged with positive curvature, else 0", 5)
    objective_ratio: Array = variable(_START, "1", "objective over that of the first-root sine", 5)
    curvature: Array = variable(_START, "1", "least feasible curvature; negative at a saddle", 5)
    sine_distance: Array = variable(
        _START, "1", "relative RMS distance from the best-fitting sine", 5
    )
    solver_status: Array = variable(_START, "1", "exit mode of SLSQP; 0 is success", 5)
    iterations: Array = variable(_START, "1", "iterations of SLSQP", 5)
    feasibility_residual: Array = variable(_START, "1", "largest violation of a constraint", 5)
    optimality_residual: Array = variable(_START, "1", "norm of the Lagrangian's gradient", 5)
