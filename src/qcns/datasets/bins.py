"""One noise's spectrum, bin by bin in frequency, in the form that summaries and plots use."""

from typing import Any, NamedTuple, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import BinFlag
from qcns.datasets.spectrum import Spectrum

CONVENTIONS = ("two-sided", "one-sided", "dBc/Hz", "Hz2/Hz")
_FACTORS = {"two-sided": 1, "one-sided": 2, "Hz2/Hz": 2 / np.pi**2}  # on a two-sided level


def in_convention(level: Any, convention: str) -> Any:
    """Convert a two-sided spectral density S to one of the `CONVENTIONS`.

    "one-sided" is 2S, and "dBc/Hz" is 10 log₁₀ S. "Hz2/Hz" is 2S/π², the one-sided spectrum of the
    qubit's frequency β_z/π.

    >>> in_convention(1e-11, "one-sided"), float(in_convention(1e-11, "dBc/Hz"))
    (2e-11, -110.0)
    """
    if convention != "dBc/Hz":
        return level * _FACTORS[convention]
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(level)


def convention_for(kind: str, convention: str) -> str:
    """The units, such as "one-sided", in which to show "amplitude" or "dephasing" noise (`kind`).

    The result is the `convention` that the user asked for, with two exceptions. Dephasing has no
    level in dBc/Hz, so it gets "two-sided". Amplitude noise has none in Hz²/Hz, so it gets
    "one-sided".
    """
    nearest = {("dephasing", "dBc/Hz"): "two-sided", ("amplitude", "Hz2/Hz"): "one-sided"}
    return nearest.get((kind, convention), convention)


class Bins(NamedTuple):
    """The two-sided spectrum `psd` of one noise in each frequency bin, with its error bars.

    The bins' edges and centres, `edge` and `frequency`, are in Hz. The levels are in 1/Hz for the
    amplitude noise, and in rad²/s for the dephasing. `upper_limit` is at 95% confidence. `flags`
    has bits that say why a bin's value needs care, and is 0 if it needs none.
    """

    edge: Array
    frequency: Array
    psd: Array
    stderr: Array
    systematic: Array
    upper_limit: Array
    flags: Array

    @classmethod
    def amplitude(cls, spectrum: Spectrum, row: int = -1) -> Self:
        """Take the levels and the errors of the amplitude noise, bin by bin, from a `spectrum`.

        A spectrum holds the results of several formulas (estimators) for the same data. `row` is
        the index of the one to take. The default is the last, which is the most accurate.
        """
        return cls(
            spectrum.edge,
            spectrum.frequency,
            spectrum.psd[row],
            spectrum.psd_stderr[row],
            spectrum.psd_systematic[row],
            spectrum.psd_upper_limit[row],
            spectrum.bin_flags[row],
        )

    @classmethod
    def dephasing(cls, spectrum: Spectrum) -> Self:
        """Take the bins of the dephasing noise from a spectrum, which must have measured it."""
        dephasing = spectrum.dephasing
        assert dephasing is not None
        return cls(
            spectrum.edge,
            spectrum.frequency,
            dephasing.psd,
            dephasing.stderr,
            dephasing.systematic,
            dephasing.upper_limit,
            dephasing.flags,
        )

    @classmethod
    def of(cls, spectrum: Spectrum) -> dict[str, Self]:
        """The bins of each noise that a spectrum measured, under "amplitude" or "dephasing"."""
        by_noise = {}
        if spectrum.has_amplitude:
            by_noise["amplitude"] = cls.amplitude(spectrum)
        if spectrum.dephasing is not None:
            by_noise["dephasing"] = cls.dephasing(spectrum)
        return by_noise

    @property
    def total(self) -> Array:
        """The total error bar of each bin: √(standard error² + systematic error²)."""
        return np.hypot(self.stderr, self.systematic)

    @property
    def is_limit(self) -> Array:
        """A mask of the bins to show as upper limits, as their level is not clearly above zero.

        The data constrain such a bin, but its level is at most twice its standard error.
        """
        is_zero = (self.psd <= 2 * self.stderr) & np.isfinite(self.upper_limit)
        is_constrained = (self.flags & BinFlag.UNCONSTRAINED) == 0
        return is_zero & is_constrained
