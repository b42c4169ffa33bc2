"""What the checks found of the drive line or, without them, what was assumed of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import BinFlag
from qcns.datasets.qubit_parts import DriveLine, DrivenT1, MeanRotation, MeasuredGain, SlowGainNoise
from qcns.reconstruction.bins.bias import ASSUMED_GAIN_ERROR
from qcns.reconstruction.bins.binning import Binned
from qcns.reconstruction.bins.estimators import Overlaps
from qcns.reconstruction.fit.rabi import RabiResult
from qcns.reconstruction.model.calibration import Calibration
from qcns.reconstruction.response import Response

# Faults of a size that is common on good hardware, to show what an unchecked line can hide
_EXTRA_DECAY, _ROTATION = 0.05, 0.1
_HARMLESS_CORNER = 10  # times the top frequency, at which a low-pass takes 1% of its power


@dataclass(frozen=True)
class DriveReport:
    """The text and the variables with which a spectrum describes the drive line.

    `rotation` is each probe's mean angle and its error, in rad. `qubit` is the one at rest.
    """

    probes: Response
    qubit: Calibration
    overlaps: Overlaps
    rotation: tuple[Array, Array]
    rabi: RabiResult | None
    binned: Binned

    def drive_line(self) -> DriveLine:
        """The drive line's part of a spectrum, with the result of each check that gave one."""
        rotation = None
        angle, angle_stderr = self.rotation
        if np.isfinite(angle).any():
            rotation = MeanRotation(angle=angle, stderr=angle_stderr)
        driven_t1 = None
        if self.overlaps.driven_rate_stderr is not None:
            time, time_stderr = self._driven_t1()
            driven_t1 = DrivenT1(time=time, stderr=time_stderr)
        slow_noise = None
        if slow := self._slow_noise():
            slow_noise = SlowGainNoise(rms=slow[0], stderr=slow[1])
        return DriveLine(
            description=" ".join([*self._findings(), *self._assumptions(), *self._response()]),
            rotation=rotation,
            driven_t1=driven_t1,
            gain=self._measured_gain(),
            slow_noise=slow_noise,
        )

    def _measured_gain(self) -> MeasuredGain | None:
        """The gain of the drive line with its errors, if the Rabi pulses gave one."""
        if self.rabi is None or self.rabi.gain is None:
            return None
        linear_stderr, compression_stderr = self.rabi.stderrs
        return MeasuredGain(
            linear=self.rabi.gain.linear,
            linear_stderr=linear_stderr,
            compression=self.rabi.gain.compression,
            compression_stderr=compression_stderr,
            full_scale=self.rabi.gain.full_scale,
        )

    def warnings(self) -> Iterator[str]:
        """What the user should act on."""
        if self.rabi and self.rabi.mismatch > max(3 * self.rabi.stderr, self._harmless_mismatch()):
            yield (
                f"the drive's gain is off by up to {self.rabi.mismatch:.1%}. The level is "
                f"corrected for that, but the probes have lost some of their protection from "
                f"dephasing. Export again with --drive and this result, to invert the gain"
            )
        if self.probes.role is not None and self._assumptions():
            yield f"some checks of the drive line gave no result. {self._assumptions()[0][:-1]}"
        elif (hidden := sum(self._hidden().values())) > max(3 * self._typical_error(), 0.05):
            yield (
                "the drive line was not checked, and faults that are common on good hardware "
                f"would raise a typical bin by {_percent(hidden)} with no flag. Export with "
                f"--checks"
            )

    def _driven_t1(self) -> tuple[float, float]:
        rate, stderr = self.overlaps.qubit.decay_rate, self.overlaps.driven_rate_stderr or 0
        return (1 / rate, stderr / rate**2) if rate > max(stderr, 1e-6) else (math.inf, math.inf)

    def _findings(self) -> Iterator[str]:
        angle, stderr = self.rotation
        if np.isfinite(angle).any():
            row = np.nanargmax(np.abs(angle))
            yield (
                f"The largest mean rotation of a probe is {angle[row]:.3g} ± {stderr[row]:.2g} "
                "rad; the rotations are not in the spectrum."
            )
        if self.overlaps.driven_rate_stderr is not None:
            at_rest = _time(*(self.qubit.values()[key] for key in ("t1", "t1_stderr")))
            yield f"T1 is {_time(*self._driven_t1())} under the drive, and {at_rest} at rest."
        if slow := self._slow_noise():
            rms, error = slow
            size = f"{rms:.2%} ± {error:.2%}"
            if rms < 2 * error:
                size = f"under {math.sqrt(rms**2 + 2 * error * max(rms, error)):.2%}"
            yield f"The RMS of the gain's slow noise, below the band, is {size}."
        if self.rabi and (gain := self.rabi.gain):
            linear, compression = self.rabi.stderrs
            yield (
                f"The gain is {gain.linear:.4f} ± {linear:.2g}, and compression changes it by "
                f"{gain.compression:+.4f} ± {compression:.2g} at "
                f"{gain.full_scale / 2e6 / np.pi:.4g} MHz; the spectrum is corrected for both."
            )
            if self.rabi.stark:
                yield (
                    f"The Stark shift speeds up the strongest pulse by {self.rabi.stark:.2g}, "
                    "which is not in that compression. A real third level also weakens the drive "
                    f"by up to {2 * self.rabi.stark:.2g}, so blame the amplifier only for more."
                )

    def _response(self) -> list[str]:
        if corner := self.probes.settings.get("export", {}).get("bandwidth_mhz"):
            return [f"The line's low-pass at {corner:g} MHz is allowed for, as stated."]
        if not self._is_measured().any():
            return []
        corner = _HARMLESS_CORNER * self.probes.edge[-1] / 1e6
        return [
            "qcns takes the line's response to be flat, which no check measures. If its bandwidth "
            f"is under {corner:.2g} MHz, export with --bandwidth-mhz."
        ]

    def _slow_noise(self) -> tuple[float, float] | None:
        if self.rabi is None or math.isnan(self.rabi.variance[0]):
            return None
        return self.rabi.slow_noise(self.probes, self.binned.psd)

    def _assumptions(self) -> list[str]:
        if not self._is_measured().any():
            return []
        hidden, assumed = self._hidden(), []
        if self.overlaps.driven_rate_stderr is None:
            size = "a rate that differs by δΓ would add δΓ·T/4 to each overlap"
            if "decay" in hidden:
                size = f"{_EXTRA_DECAY:.0%} more would raise a bin by {_percent(hidden['decay'])}"
            assumed.append(f"the qubit decays at the same rate under the drive ({size})")
        if not np.isfinite(self.rotation[0]).any():
            size = f"{_ROTATION} rad would raise a bin by {_percent(hidden['rotation'])}"
            assumed.append(f"the probes leave no mean rotation ({size})")
        if not (self.rabi and self.rabi.gain):
            size = f"an error of {ASSUMED_GAIN_ERROR:.0%} would move a bin by twice that"
            assumed.append(f"the gain is exact ({size})")
        if not assumed:
            return []
        return [
            f"qcns assumed that {', and that '.join(assumed)}.",
            "No flag or error bar would show these faults. The sheet of --checks measures them.",
        ]

    def _is_measured(self) -> Array:
        return self.binned.flags & BinFlag.UNCONSTRAINED == 0

    def _relative(self, sizes: Array) -> float:
        """The median over the bins, as a share of each one's value or, if larger, its error."""
        known, level = self._is_measured(), np.maximum(self.binned.psd, self.binned.stderr)
        return float(np.median(sizes[known] / level[known].clip(1e-300))) if known.any() else 0.0

    def _typical_error(self) -> float:
        return self._relative(np.hypot(self.binned.stderr, self.binned.systematic))

    def _hidden(self) -> dict[str, float]:
        """The share by which each fault that was not measured would raise a typical bin."""
        per_overlap, hidden = self._relative(np.abs(self.binned.gain.sum(axis=1))), {}
        if self.overlaps.driven_rate_stderr is None and self.qubit.decay:
            decay = abs(self.qubit.decay_rate) * self.probes.duration
            hidden["decay"] = per_overlap * _EXTRA_DECAY * decay / 4
        if not np.isfinite(self.rotation[0]).any():
            hidden["rotation"] = per_overlap * _ROTATION**2 / 4
        return hidden

    def _harmless_mismatch(self) -> float:
        """The largest relative error of the gain that needs no new export.

        It is 1%, or less if slow dephasing through the spoilt nulls would exceed the probes'
        errors.
        """
        own = self.probes.take("probe", ~self.probes.is_check)
        loss = self.qubit.slow_variance * own.duration**2 * own.dephasing_dc
        return 0 if (loss > self.binned.overlap_stderr).any() else ASSUMED_GAIN_ERROR


def _time(time: float, stderr: float) -> str:
    if not math.isfinite(time):
        return "not known" if math.isnan(time) else "too long to see"
    return f"{time * 1e6:.4g} ± {stderr * 1e6:.2g} µs"


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"
