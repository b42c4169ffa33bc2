"""How far faults of the drive's hardware that nobody measured could move a noise spectrum."""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import BinFlag
from qcns.reconstruction.bins.bias import ASSUMED_GAIN_ERROR, TINY
from qcns.reconstruction.bins.binning import Binned
from qcns.reconstruction.model.calibration import Calibration

# Faults of a size that is common on good hardware, to show what an unchecked line can hide
_EXTRA_DECAY = 0.05  # of the rate at rest
_ROTATION = 0.1  # rad
# Such faults earn a warning if they would raise a typical bin by more than both of these.
_WARNING_SIGMAS = 3  # of its total error
_WARNING_SHARE = 0.05  # of its value


@dataclass(frozen=True)
class UncheckedFaults:
    """Estimates how far faults of the drive that nobody measured could move the spectrum `binned`.

    `qubit` is the calibration with no drive, and the probes last `duration` seconds. The other
    fields say whether the experiment measured T1 under the drive, the mean angle by which the
    probes turn the qubit, and the drive's gain.
    """

    binned: Binned
    qubit: Calibration
    duration: float
    is_decay_measured: bool
    is_rotation_measured: bool
    is_gain_measured: bool

    def assumptions(self) -> str:
        """A sentence on what was assumed of the drive line, with no full stop. It may be empty."""
        if not constrained_bins(self.binned).any():
            return ""
        assumed = []
        if not self.is_decay_measured:
            effect = "a rate that differs by δΓ would add δΓ·T/4 to each overlap"
            if self.qubit.decay:
                rise = _percent(self._rise_from_decay())
                effect = f"{_EXTRA_DECAY:.0%} more would raise a bin by {rise}"
            assumed.append(f"the qubit decays at the same rate under the drive ({effect})")
        if not self.is_rotation_measured:
            effect = f"{_ROTATION} rad would raise a bin by {_percent(self._rise_from_rotation())}"
            assumed.append(f"the probes leave no mean rotation ({effect})")
        if not self.is_gain_measured:
            effect = f"an error of {ASSUMED_GAIN_ERROR:.0%} would move a bin by twice that"
            assumed.append(f"the gain is exact ({effect})")
        if not assumed:
            return ""
        return f"qcns assumed that {', and that '.join(assumed)}"

    def warning(self) -> str:
        """Return advice to test the drive, or "" if its common faults would hardly matter."""
        rise = 0.0
        if not self.is_decay_measured and self.qubit.decay:
            rise += self._rise_from_decay()
        if not self.is_rotation_measured:
            rise += self._rise_from_rotation()
        typical_error = self._typical_share(np.hypot(self.binned.stderr, self.binned.systematic))
        if rise > max(_WARNING_SIGMAS * typical_error, _WARNING_SHARE):
            return (
                "the drive line was not checked, and faults that are common on good hardware "
                f"would raise a typical bin by {_percent(rise)} with no flag. Export with --checks"
            )
        return ""

    def _rise_from_decay(self) -> float:
        """The share by which a slightly faster decay under the drive would raise a typical bin."""
        decay = abs(self.qubit.decay_rate) * self.duration
        return self._rise_per_overlap() * _EXTRA_DECAY * decay / 4

    def _rise_from_rotation(self) -> float:
        """The share by which a small mean rotation of every probe would raise a typical bin."""
        return self._rise_per_overlap() * _ROTATION**2 / 4

    def _rise_per_overlap(self) -> float:
        """The share by which a typical bin of the spectrum rises if every probe's value rises by 1.

        That value is the probe's overlap: the integral of its filter function times the spectrum.
        """
        return self._typical_share(np.abs(self.binned.inverse_response.sum(axis=1)))

    def _typical_share(self, sizes: Array) -> float:
        """The median over a spectrum's bins of `sizes`, each as a share of its bin's level.

        `sizes` has a value for each bin, such as an error. The level is the bin's value or its
        standard error, whichever is larger. Bins that the data do not determine are left out.
        """
        is_constrained = constrained_bins(self.binned)
        if not is_constrained.any():
            return 0.0
        level = np.maximum(self.binned.psd, self.binned.stderr).clip(TINY)
        return float(np.median(sizes[is_constrained] / level[is_constrained]))


def constrained_bins(binned: Binned) -> Array:
    """Mark the bins of a spectrum whose level the probes determine."""
    return binned.flags & BinFlag.UNCONSTRAINED == 0


def _percent(share: float) -> str:
    """A share as a percentage with two significant digits and no exponent, such as "120%"."""
    rounded = float(f"{100 * share:.2g}")
    return f"{rounded:g}%"
