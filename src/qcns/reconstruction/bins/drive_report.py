"""The report on the drive's hardware: what test measurements found, and what had to be assumed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcns.datasets.qubit_parts import DriveLine, DrivenT1, MeanRotation, MeasuredGain, SlowGainNoise
from qcns.reconstruction.bins.bias import ASSUMED_GAIN_ERROR, SIGNIFICANT
from qcns.reconstruction.bins.binning import Binned
from qcns.reconstruction.bins.estimators import Overlaps
from qcns.reconstruction.bins.unchecked_faults import UncheckedFaults, constrained_bins
from qcns.reconstruction.fit.rabi import RabiResult
from qcns.reconstruction.model.calibration import Calibration, is_decay_seen
from qcns.reconstruction.response import Response

_HARMLESS_CORNER = 10  # times the top frequency, at which a low-pass takes 1% of its power
_CLEAR_MISMATCH = 3  # standard errors by which the gain must be off to earn a warning


@dataclass(frozen=True)
class DriveReport:
    """Makes the text, the values and the warnings with which a spectrum describes the drive line.

    The drive line is the hardware that makes the drive and carries it to the qubit. `qubit` is the
    calibration with no drive. `rotation` is the mean angle about x that each probe leaves, if it
    was measured. `rabi` is the result of any Rabi pulses, and `binned` is the corrected spectrum.
    """

    probes: Response
    qubit: Calibration
    overlaps: Overlaps
    rotation: MeanRotation | None
    rabi: RabiResult | None
    binned: Binned

    def drive_line(self) -> DriveLine:
        """Return the record in which a spectrum stores what is known of the drive's hardware.

        It has a description in words and, where they were measured, the probes' mean rotation, T1
        under the drive, the gain, and the gain's slow noise.
        """
        return DriveLine(
            description=" ".join(self._sentences()),
            rotation=self.rotation,
            driven_t1=self._driven_t1,
            gain=self._gain,
            slow_noise=self._slow_noise,
        )

    def warnings(self) -> Iterator[str]:
        """Yield warnings if the drive's gain is wrong, or if the drive was not fully tested."""
        if self.rabi:
            limit = max(_CLEAR_MISMATCH * self.rabi.gain_stderr, self._harmless_mismatch())
            if self.rabi.mismatch > limit:
                yield (
                    f"the drive's gain is off by up to {self.rabi.mismatch:.1%}. The level is "
                    "corrected for that, but the probes have lost some of their protection from "
                    "dephasing. Export again with --drive and this result, to invert the gain"
                )
        has_checks = self.probes.role is not None
        assumptions = self._unchecked.assumptions()
        if has_checks and assumptions:
            yield f"some checks of the drive line gave no result. {assumptions}"
        elif warning := self._unchecked.warning():
            yield warning

    @cached_property
    def _driven_t1(self) -> DrivenT1 | None:
        """The qubit's T1 under the drive with its error, or None if it was not measured."""
        rate = self.overlaps.qubit.decay_rate
        rate_stderr = self.overlaps.driven_rate_stderr
        if rate_stderr is None:
            return None
        if not is_decay_seen(rate, rate_stderr):
            return DrivenT1(time=math.inf, stderr=math.inf)
        return DrivenT1(time=1 / rate, stderr=rate_stderr / rate**2)

    @cached_property
    def _gain(self) -> MeasuredGain | None:
        """The gain of the drive line with its errors, if the Rabi pulses gave one."""
        if self.rabi is None or self.rabi.gain is None:
            return None
        linear_stderr, compression_stderr = self.rabi.parameter_stderrs
        return MeasuredGain(
            linear=self.rabi.gain.linear,
            linear_stderr=linear_stderr,
            compression=self.rabi.gain.compression,
            compression_stderr=compression_stderr,
            full_scale=self.rabi.gain.full_scale,
        )

    @cached_property
    def _slow_noise(self) -> SlowGainNoise | None:
        """The RMS noise of the drive's gain at frequencies below the spectrum's, with its error.

        It is None if no Rabi pulses measured it.
        """
        if self.rabi is None or math.isnan(self.rabi.variance):
            return None
        rms, stderr = self.rabi.slow_noise(self.probes, self.binned.psd)
        return SlowGainNoise(rms=rms, stderr=stderr)

    @cached_property
    def _unchecked(self) -> UncheckedFaults:
        """An object that estimates how far untested faults of the drive could move the spectrum."""
        return UncheckedFaults(
            self.binned,
            self.qubit,
            self.probes.duration,
            is_decay_measured=self._driven_t1 is not None,
            is_rotation_measured=self.rotation is not None,
            is_gain_measured=self._gain is not None,
        )

    def _sentences(self) -> Iterator[str]:
        """Yield sentences on the drive's hardware: what was measured, and then what was assumed."""
        if self.rotation is not None:
            yield _rotation_sentence(self.rotation)
        if self._driven_t1 is not None:
            driven = _time_text(self._driven_t1.time, self._driven_t1.stderr)
            at_rest = _time_text(*self.qubit.t1_and_stderr())
            yield f"T1 is {driven} under the drive, and {at_rest} at rest."
        if self._slow_noise is not None:
            yield _slow_noise_sentence(self._slow_noise)
        if self._gain is not None:
            yield _gain_sentence(self._gain)
        if self.rabi and self.rabi.stark_speedup:
            yield _stark_sentence(self.rabi.stark_speedup)
        if assumptions := self._unchecked.assumptions():
            yield f"{assumptions}."
            yield (
                "No flag or error bar would show these faults. The sheet of --checks measures them."
            )
        yield from self._bandwidth_sentences()

    def _bandwidth_sentences(self) -> Iterator[str]:
        """Yield the report's sentences on the bandwidth of the drive's hardware.

        They name the low-pass that the user stated, or else say that a flat response is assumed.
        """
        stated_mhz = self.probes.settings.get("export", {}).get("bandwidth_mhz")
        if stated_mhz:
            yield f"The line's low-pass at {stated_mhz:g} MHz is allowed for, as stated."
        elif constrained_bins(self.binned).any():
            harmless_mhz = _HARMLESS_CORNER * self.probes.edge[-1] / 1e6
            yield "qcns takes the line's response to be flat, which no check measures."
            yield f"If its bandwidth is under {harmless_mhz:.2g} MHz, export with --bandwidth-mhz."

    def _harmless_mismatch(self) -> float:
        """The largest relative error of the drive's gain that earns no advice to remake the probes.

        It is 1%. But it is 0 if the wrong gain has made some probe waveform so sensitive to slow
        dephasing that the effect exceeds the standard error of that probe's measurement.
        """
        dephasing_dc = self.probes.dephasing_dc[~self.probes.is_check]
        loss = self.qubit.slow_variance * self.probes.duration**2 * dephasing_dc
        if (loss > self.binned.overlap_stderr).any():
            return 0
        return ASSUMED_GAIN_ERROR


def _rotation_sentence(rotation: MeanRotation) -> str:
    """A sentence that gives the largest mean angle by which any probe leaves the qubit turned."""
    largest = np.nanargmax(np.abs(rotation.angle))
    return (
        f"The largest mean rotation of a probe is {rotation.angle[largest]:.3g} ± "
        f"{rotation.stderr[largest]:.2g} rad; the rotations are not in the spectrum."
    )


def _slow_noise_sentence(noise: SlowGainNoise) -> str:
    """A sentence that gives the RMS of slow changes in the drive's gain, or its upper limit."""
    if noise.rms < SIGNIFICANT * noise.stderr:
        variance_limit = noise.rms**2 + 2 * noise.stderr * max(noise.rms, noise.stderr)
        size = f"under {math.sqrt(variance_limit):.2%}"
    else:
        size = f"{noise.rms:.2%} ± {noise.stderr:.2%}"
    return f"The RMS of the gain's slow noise, below the band, is {size}."


def _gain_sentence(gain: MeasuredGain) -> str:
    """A sentence that gives the drive's measured gain, and how it changes at full amplitude."""
    full_scale_mhz = gain.full_scale / 2e6 / np.pi
    return (
        f"The gain is {gain.linear:.4f} ± {gain.linear_stderr:.2g}, and compression changes it by "
        f"{gain.compression:+.4f} ± {gain.compression_stderr:.2g} at {full_scale_mhz:.4g} MHz; the "
        "spectrum is corrected for both."
    )


def _stark_sentence(speedup: float) -> str:
    """Sentences that warn a user that a transmon's third level can mimic a nonlinear amplifier.

    `speedup` is the share by which the Stark shift speeds up the strongest pulse that measured the
    drive's gain.
    """
    return (
        f"The Stark shift speeds up the strongest pulse by {speedup:.2g}, which is not in that "
        f"compression. A real third level also weakens the drive by up to {2 * speedup:.2g}, so "
        "blame the amplifier only for more."
    )


def _time_text(time: float, stderr: float) -> str:
    """A decay time and its standard error, both in s, as text in µs."""
    if math.isnan(time):
        return "not known"
    if math.isinf(time):
        return "too long to see"
    return f"{time * 1e6:.4g} ± {stderr * 1e6:.2g} µs"
