"""The faults of a simulated drive line, and of the qubit under it."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.settings import Settings
from qcns.datasets.sheet import places_in_sheet
from qcns.datasets.waveforms import Waveforms

_WANDERING_MODES = 8  # the rate of decay is a sum of cosines with up to this many half cycles a run


@dataclass(frozen=True)
class DriveLine:
    """The config's `drive_line`. `harmonic` and `offset` are amplitudes over the full scale."""

    compression: float = 0.0
    harmonic: float = 0.0
    offset: float = 0.0
    extra_decay: float = 0.0
    t1_wander: float = 0.0
    passes: int = 1

    @classmethod
    def from_settings(cls, settings: Settings) -> Self:
        """Convert the config's section, which a line with no fault leaves out."""
        if not (line := settings.get("drive_line")):
            return cls()
        decibels = line["second_harmonic_dbc"], line["offset_dbc"]
        harmonic, offset = (0 if value is None else 10 ** (value / 20) for value in decibels)
        more = (line[key] for key in ("extra_decay", "t1_wander", "passes"))
        return cls(line["compression"], harmonic, offset, *more)

    def distorted(self, played: Waveforms) -> Waveforms:
        """Ω (1 − compression·|Ω|²/Ω_max²) + 2·harmonic·Ω²/Ω_max + offset·Ω_max, while it plays.

        A sine at full scale then has that second harmonic. Ω_max is the export's limit, or else the
        strongest intended rate, so that it stays the same when an export inverts the gain.
        """
        if not (self.compression or self.harmonic or self.offset):
            return played
        limit = played.settings.get("export", {}).get("max_rabi_mhz")
        full = 2e6 * np.pi * limit if limit else played.intended().magnitudes().max()
        seen = played.scaled(1 - self.compression * (played.magnitudes() / full) ** 2)
        added = 2 * self.harmonic * played.rabi_rate**2 / full + self.offset * full
        plays = np.arange(len(played.time)) < played.lengths()[:, None]
        return replace(seen, rabi_rate=seen.rabi_rate + added * plays)

    def decay_factors(self, waveforms: Waveforms, idle_rows: int, seed: int) -> tuple[Array, Array]:
        """The mean of 1/T1 over all passes, as a multiple of the qubit's: for each probe, and for
        each idle row. The two signs of a row stand side by side, and so share theirs.
        """
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(3,)))
        modes = rng.normal(0, self.t1_wander * math.sqrt(2 / _WANDERING_MODES), _WANDERING_MODES)

        def mean_at(places: Array) -> Array:
            time = np.add.outer(places, np.arange(min(self.passes, 1000))) / min(self.passes, 1000)
            waves = np.cos(np.pi * np.multiply.outer(time, np.arange(1, len(modes) + 1)))
            return np.exp(waves @ modes - self.t1_wander**2 / 2).mean(axis=1)

        probes = np.array([mean_at(places).mean() for places in places_in_sheet(waveforms)])
        idle = mean_at(rng.random(idle_rows // 2)).repeat(2)
        return (1 + self.extra_decay) * probes, idle


def slow_gain_noise(settings: Settings) -> list[Settings]:
    """The config's `drive_line.slow_noise`, as amplitude noise that is static during any probe."""
    rms = settings.get("drive_line", {}).get("slow_noise")
    return [{"model": "flat", "level_per_hz": rms**2 / 2e-3, "cutoff_mhz": 1e-9}] if rms else []


def after_waiting(plus: Array, minus: Array, left: float) -> tuple[Array, Array]:
    """The survival of a row's two signs, if the reset leaves a share q = `left` of the excitation.

    A row that repeats starts from the polarisation m = 1 − q + q·z, and ends with z = s·R·m + t.
    """
    kept, drift = plus + minus - 1, plus - minus
    ends = [(s * kept * (1 - left) + drift) / (1 - s * left * kept) for s in (1, -1)]
    return (1 + ends[0]) / 2, (1 - ends[1]) / 2
