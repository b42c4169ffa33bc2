"""Simulated faults of the hardware that drives the qubit, and of T1 during a run."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.settings import Settings
from qcns.datasets.sheet import places_in_sheet
from qcns.datasets.waveforms import Waveforms

_WANDERING_MODES = 8  # ln(1/T1) is a sum of cosines, with up to this many half cycles in a run
_MOST_AVERAGED_PASSES = 1000  # assumed to be enough for the mean of so few cosines
_WANDERING_STREAM = 3  # sets these random numbers apart from the others of the same seed
_STATIC_CUTOFF_HZ = 1e-3  # noise below this does not change during any probe


@dataclass(frozen=True)
class DriveLine:
    """The faults of a simulated drive line, from the config's `drive_line`.

    The drive line is the hardware that carries the drive to the qubit. `compression` is the share
    of the gain that is lost at full amplitude. The second `harmonic` and the `offset` are
    amplitudes, as shares of the full amplitude. 1/T1 is higher by the share `extra_decay` while a
    probe plays. It also wanders by the RMS share `t1_wander` during the run, which goes `passes`
    times through all the measurements.
    """

    compression: float = 0.0
    harmonic: float = 0.0
    offset: float = 0.0
    extra_decay: float = 0.0
    t1_wander: float = 0.0
    passes: int = 1

    @classmethod
    def from_settings(cls, settings: Settings) -> Self:
        """Read the simulated faults of the drive's hardware from a config's `drive_line`.

        A config without that section has no faults.
        """
        line = settings.get("drive_line")
        if not line:
            return cls()
        return cls(
            compression=line["compression"],
            harmonic=_amplitude_ratio(line["second_harmonic_dbc"]),
            offset=_amplitude_ratio(line["offset_dbc"]),
            extra_decay=line["extra_decay"],
            t1_wander=line["t1_wander"],
            passes=line["passes"],
        )

    def distorted(self, played: Waveforms) -> Waveforms:
        """Return the `played` waveforms as the faults of the drive's hardware distort them.

        While a probe plays, its Rabi rate Ω becomes

            Ω (1 − compression·|Ω|²/Ω_max²) + 2·harmonic·Ω²/Ω_max + offset·Ω_max.

        Ω_max is the rate at the instrument's full output. A sine of that amplitude then has a
        second harmonic of `harmonic` times its amplitude.
        """
        if not (self.compression or self.harmonic or self.offset):
            return played
        full_scale = _full_scale(played)
        compressed = played.scaled(1 - self.compression * (played.magnitudes() / full_scale) ** 2)
        added = 2 * self.harmonic * played.rabi_rate**2 / full_scale + self.offset * full_scale
        is_playing = np.arange(len(played.time)) < played.lengths()[:, None]
        return replace(compressed, rabi_rate=compressed.rabi_rate + np.where(is_playing, added, 0))

    def decay_factors(self, waveforms: Waveforms, idle_rows: int, seed: int) -> tuple[Array, Array]:
        """Draw the factors by which a T1 that wanders in time multiplies 1/T1 in each measurement.

        Returns one array for the probe `waveforms`, and one for the `idle_rows` measurements with
        no drive. The first includes `extra_decay`, the faster decay under a drive. `seed` sets how
        T1 wanders. The run goes through the list of measurements several times, and a factor is the
        mean over those passes. The + and − states of an undriven measurement are neighbours in that
        list, and so share one factor.
        """
        under_drive = 1 + self.extra_decay
        if not self.t1_wander:
            return np.full(len(waveforms.probe), under_drive, float), np.ones(idle_rows)

        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_WANDERING_STREAM,)))
        modes = rng.normal(0, self.t1_wander * math.sqrt(2 / _WANDERING_MODES), _WANDERING_MODES)
        by_probe = [self._mean_decay(modes, places).mean() for places in places_in_sheet(waveforms)]
        by_idle_pair = self._mean_decay(modes, rng.random(idle_rows // 2))
        return under_drive * np.array(by_probe), by_idle_pair.repeat(2)

    def _mean_decay(self, modes: Array, places: Array) -> Array:
        """The mean factor on a wandering 1/T1, for measurements at some `places` in their list.

        A simulated run goes through the list of measurements several times, while T1 drifts. A
        place runs from 0 to 1 along the list, and the mean is over those passes. At the share t of
        the whole run, the factor is exp(Σₖ modesₖ cos πkt − t1_wander²/2). `modes` holds random
        amplitudes, and `t1_wander` is the RMS of ln T1.
        """
        passes = min(self.passes, _MOST_AVERAGED_PASSES)
        time = np.add.outer(places, np.arange(passes)) / passes
        cosines = np.cos(np.pi * np.multiply.outer(time, np.arange(1, len(modes) + 1)))
        return np.exp(cosines @ modes - self.t1_wander**2 / 2).mean(axis=1)


def _amplitude_ratio(decibels: float | None) -> float:
    """Convert a spurious tone's level in dBc to a ratio of amplitudes. None (no tone) gives 0."""
    return 0 if decibels is None else 10 ** (decibels / 20)


def _full_scale(played: Waveforms) -> float:
    """The Rabi rate in rad/s at the instrument's full output, for the waveforms `played`.

    It is the `max_rabi_mhz` with which they were exported, or else their strongest intended rate.
    Neither changes when an export predistorts the waveforms to undo the drive's gain.
    """
    limit_mhz = played.settings.get("export", {}).get("max_rabi_mhz")
    if limit_mhz:
        return 2e6 * np.pi * limit_mhz
    return played.intended().magnitudes().max()


def slow_noise_components(settings: Settings) -> list[Settings]:
    """The noise model for a drive whose amplitude varies from shot to shot, but not within one.

    The config's `drive_line.slow_noise` gives the relative RMS of that variation. The result is a
    list with one entry to add to `amplitude_noise`, or an empty list if the key is not set.
    """
    rms = settings.get("drive_line", {}).get("slow_noise")
    if not rms:
        return []
    level = rms**2 / (2 * _STATIC_CUTOFF_HZ)  # the variance is 2 ∫ S df
    return [{"model": "flat", "level_per_hz": level, "cutoff_mhz": _STATIC_CUTOFF_HZ / 1e6}]


def after_waiting(plus: Array, minus: Array, left: float) -> tuple[Array, Array]:
    """The survival probabilities of a + and a − state, if the qubit is reset only by waiting.

    Survival means that the qubit is found in the state that was prepared. `plus` and `minus` are
    the probabilities with a perfect reset, and give R = plus + minus − 1 and t = plus − minus. The
    wait leaves the share q = `left` of the excitation. A shot with the sign s takes the
    polarisation m to z = s·R·m + t, and the next shot starts from m = 1 − q + q·z. So a measurement
    that is repeated settles at

        z = [s·R·(1 − q) + t] / (1 − s·q·R).
    """
    response = plus + minus - 1  # R
    drift = plus - minus  # t
    z_of_plus = (response * (1 - left) + drift) / (1 - left * response)
    z_of_minus = (-response * (1 - left) + drift) / (1 + left * response)
    return (1 + z_of_plus) / 2, (1 - z_of_minus) / 2
