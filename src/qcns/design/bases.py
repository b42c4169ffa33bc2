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

    Each sequence has unit sum of squares. An optimised drive waveform is a weighted sum of these
    sequences, each multiplied by a cosine or a sine at the frequency that the waveform probes.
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
        """The shapes whose weighted sum makes a drive waveform with `cycles` periods.

        For K discrete prolate spheroidal sequences (DPSS), the result is (2K, time). The first K
        rows are each sequence times cos λt, and the others are each sequence times sin λt. λ is
        2π·`cycles`/T, for the waveform's length T.
        """
        phase = modulation_phase(cycles, len(self.time))
        return np.concatenate([self.dpss * np.cos(phase), self.dpss * np.sin(phase)])


def dpss_bases(samples: int, dt: float, nw: float, orders: int) -> Bases:
    """Compute the first `orders` discrete prolate spheroidal (Slepian) sequences, as `Bases`.

    Each has `samples` steps of `dt` seconds, and the time–bandwidth product `nw`.
    """
    from scipy.signal.windows import dpss  # slow to import, and few jobs need it

    sequences, eigenvalue = dpss(samples, nw, orders, norm=2, return_ratios=True)
    return Bases(
        order=np.arange(orders),
        time=np.arange(samples) * dt,
        dpss=sequences,
        eigenvalue=eigenvalue,
    )
