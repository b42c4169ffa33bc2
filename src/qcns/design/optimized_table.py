"""The table of optimised waveforms, apart from the solver so that its readers load quickly."""

from dataclasses import dataclass

from qcns.arrays import Array
from qcns.design.waveforms import WaveformTable
from qcns.storage.records import variable


@dataclass(frozen=True, kw_only=True, eq=False)
class OptimizedTable(WaveformTable):
    """Optimised waveforms, with the evidence that each is a stationary point."""

    title = "Optimised probe waveforms"
    coefficients: Array = variable("probe coefficient", "1", "DPSS coefficients x, cosines first")
    converged: Array = variable("probe", "1", "1 for a verified stationary point, else 0")
    solver_status: Array = variable("probe", "1", "exit mode of SLSQP; 0 is success")
    iterations: Array = variable("probe", "1", "iterations of the last solve")
    feasibility_residual: Array = variable("probe", "1", "largest violation of a constraint")
    optimality_residual: Array = variable("probe", "1", "norm of the Lagrangian's gradient")
    curvature: Array = variable("probe", "1", "least feasible curvature; negative at a saddle")
    epsilon: Array = variable("probe", "1", "pruning tolerance of the rows used; 0 for all rows")
    objective: Array = variable("probe", "s^2", "overlap of F_Z with 1/(omega + delta omega)")
    objective_ratio: Array = variable("probe", "1", "objective over that of the first-root sine")
    sine_distance: Array = variable("probe", "1", "relative RMS distance from the first-root sine")
