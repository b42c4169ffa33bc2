"""Discrete prolate spheroidal sequences (DPSS), the basis of the optimised waveforms."""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.records import Record
from qcns.fourier import modulation_phase


@dataclass(frozen=True, kw_only=True, eq=False)
class Bases(Record):
    """The lowest orders of the discrete prolate spheroidal sequences (DPSS), on one time grid.

    Each sequence has unit sum of squares. An optimised waveform is a sum of modulated ones.
    """

    title = "DPSS bases"
    order: Array = variable("order", "1", "DPSS order k")
    time: Array = variable("time", "s", "start of the step")
    dpss: Array = variable("order time", "1", "DPSS with unit sum of squares")
    eigenvalue: Array = variable("order", "1", "share of the energy within the band")

    @property
    def dt(self) -> float:
        """The length of one time step of the DPSS sequences, in s."""
        return float(self.time[1] - self.time[0])

    def modulated(self, cycles: int) -> Array:
        """The 2K basis waveforms, as (2K, time), of a probe with `cycles` periods in its length T.

        The first K are each DPSS sequence times cos λt, and the others are each sequence times sin
        λt. The modulation frequency λ is 2π·`cycles`/T.
        """
        phase = modulation_phase(cycles, len(self.time))
        return np.concatenate([self.dpss * np.cos(phase), self.dpss * np.sin(phase)])


def dpss_bases(samples: int, dt: float, nw: float, orders: int) -> Bases:
    """The DPSS of the orders 0 to `orders` − 1, with the time–bandwidth product `nw`.

    Each has `samples` steps of `dt` seconds.
    """
    from scipy.signal.windows import dpss  # slow to import, and few jobs need it

    sequences, eigenvalue = dpss(samples, nw, orders, norm=2, return_ratios=True)
    return Bases(
        order=np.arange(orders),
        time=np.arange(samples) * dt,
        dpss=sequences,
        eigenvalue=eigenvalue,
    )
