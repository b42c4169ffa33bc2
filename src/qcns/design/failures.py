"""Explain why the optimisation of a probe's waveform failed, and which config key to change."""

import math

from qcns.arrays import Array
from qcns.datasets.waveforms import OptimizedTable
from qcns.design.probes import bessel_root
from qcns.errors import warn

# An optimised waveform peaks a few percent above its sine, so the limit needs this much room.
_HEADROOM = 1.1
# With fewer steps than this in a cycle of the carrier, the solver may fail from every start.
_STEPS_IN_A_CYCLE = 10
_PAPERS_ORDERS = 3  # the number of DPSS orders that the paper uses


def warn_of_failures(table: OptimizedTable, max_rabi_mhz: float) -> None:
    """Warn of the probes whose optimisation did not converge, and say which setting to change.

    `table` holds the optimised waveforms, and `max_rabi_mhz` is the limit on their Rabi rate.
    """
    failed = table.probe[table.converged == 0]
    if not len(failed):
        return
    if len(failed) == 1:
        which = f"probe {failed[0]}"
    else:
        which = f"{len(failed)} probes, of which the first is probe {failed[0]}"
    advice = _advice(table, failed, max_rabi_mhz)
    warn(
        f"no optimum was found for {which}, in the search for the drive waveforms that are least "
        "sensitive to dephasing. Such a probe cannot be used: the result holds NaN for its "
        f"waveform, and converged = 0. {advice}"
    )


def _advice(table: OptimizedTable, failed: Array, max_rabi_mhz: float) -> str:
    """Advice on which config key to change, after the optimisation of some waveforms failed.

    `table` holds the results for all the probes, and `failed` the numbers of those that failed, in
    rising order. `max_rabi_mhz` is the limit on the Rabi rate. The advice is for the first cause
    that applies: too few basis functions, too low a limit, or too long a time step.
    """
    orders = table.coefficients.shape[1] // 2
    if orders == 1:
        return (
            "With only one basis function (DPSS order), a waveform has too few coefficients to "
            "meet its constraints. Raise optimization.orders to 2 or more."
        )

    highest = int(failed[-1])
    or_fewer = ""
    if failed[0] > 1:
        or_fewer = f" Or lower optimization.frequencies to {failed[0] - 1}."

    needed_mhz = _HEADROOM * bessel_root(1) * highest / table.duration / 1e6
    if needed_mhz > max_rabi_mhz:
        return (
            f"Probe {highest} needs a stronger drive: raise optimization.max_rabi_mhz to "
            f"{_rounded_up(needed_mhz):g}.{or_fewer}"
        )

    steps_in_a_cycle = len(table.time) / highest
    if steps_in_a_cycle < _STEPS_IN_A_CYCLE:
        finer = math.ceil(_STEPS_IN_A_CYCLE / steps_in_a_cycle)
        return (
            f"Probe {highest} has only {steps_in_a_cycle:.3g} steps in a cycle: multiply "
            f"optimization.samples by {finer}, and divide optimization.dt_ns by {finer}.{or_fewer}"
        )

    if orders > _PAPERS_ORDERS:
        change = "Lower optimization.orders"
    else:
        change = "Try another optimization.orders or optimization.nw"
    return (
        f"{change}, or set the key seed to another number, which gives the solver new random "
        "starting points. Neither the limit on the Rabi rate nor the time step is the cause."
    )


def _rounded_up(value: float) -> float:
    """The least number with two significant digits that is not below a positive `value`."""
    last_digit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / last_digit) * last_digit
