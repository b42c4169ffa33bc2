"""What is known of the qubit, from the reference rows or from stated values.

An idle of length t gives P⁺ + P⁻ − 1 = c·R(t), for the contrast c of its axis. On z, R = e^(−t/T1).
On x, R = e^(−t/2T1) e^(−(t/T2)ⁿ) cos 2Δt.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import AXES, Probabilities, References
from qcns.errors import InputError
from qcns.qubit import ReadoutError

CONTRAST, OFFSET, RATE = slice(0, 3), slice(3, 6), 6  # where each lies among the parameters
_LOW_CONTRAST = 0.15  # under which a sheet may have one sign turned round, and is checked for it
_FEWEST_RAMSEY_DELAYS = 4
_LEAST_FRINGE = 0.7  # Δ·T2, under which the coherence is gone before it can oscillate


@dataclass(frozen=True)
class Calibration:
    """`parameters` holds each axis's contrast and offset, and 1/T1 in 1/s. `factor` is the shift
    of each for one standard error of each reference row: (row, parameter).

    `readout` and `decay` say where these came from: "references", "stated", or "" for nowhere.
    """

    parameters: Array = field(default_factory=lambda: np.array([1.0, 1, 1, 0, 0, 0, 0]))
    factor: Array = field(default_factory=lambda: np.zeros((0, 7)))
    readout: str = ""
    decay: str = ""
    detuning: float = math.nan
    t2: float = math.nan

    @property
    def slow_variance(self) -> float:
        """⟨β_z²⟩ in rad²/s², were all the dephasing static during a shot; NaN if unknown."""
        return self.detuning**2 + 0.5 / self.t2**2

    def with_added_rate(self, rate: float) -> "Calibration":
        """The same qubit, with 1/T1 higher by `rate` in 1/s."""
        return replace(self, parameters=self.parameters + rate * np.eye(7)[RATE])

    def values(self) -> dict[str, float]:
        """The qubit in SI units, with NaN for what is unknown."""
        contrast, offset = self.parameters[CONTRAST][2], self.parameters[OFFSET][2]
        rate, rate_stderr = self.parameters[RATE], np.linalg.norm(self.factor[:, RATE])
        t1 = (1 / rate if rate > max(rate_stderr, 1e-6) else math.inf) if self.decay else math.nan
        lost = (1 - contrast) / 2 if self.readout else math.nan
        return {
            "t1": t1,
            "t1_stderr": float(rate_stderr * t1**2) if math.isfinite(t1) else t1,
            "survived_as_lost": lost - offset,
            "lost_as_survived": lost + offset,
            "detuning": self.detuning,
            "t2": self.t2,
        }

    def description(self) -> str:
        """What is known, and from where."""
        found, parts = self.values(), []
        source = {"references": "from the references", "stated": "as stated"}
        if self.readout == "stated" and found["survived_as_lost"] == found["lost_as_survived"] == 0:
            parts.append("no readout error to divide out")
        elif self.readout:
            rates = f"{found['survived_as_lost']:.2%} and {found['lost_as_survived']:.2%}"
            parts.append(f"readout errors {rates} {source[self.readout]}")
        if self.decay:
            stderr = f" ± {found['t1_stderr'] * 1e6:.2g}" * (0 < found["t1_stderr"] < math.inf)
            parts.append(
                f"T1 {_microseconds(found['t1'], stderr)} {source[self.decay]}".replace(
                    "see from", "see in"
                )
            )
        if not math.isnan(self.detuning):
            detuning = f"detuning ±{self.detuning / 1e6:.3g} rad/µs"
            parts += [
                detuning if self.detuning else "no Ramsey fringe",
                f"T2 {_microseconds(self.t2)}",
            ]
        return f"The qubit: {', '.join(parts)}." if parts else "Nothing is known of the qubit."

    def __str__(self) -> str:
        text = self.description()
        unknown = ["readout error"] * (not self.readout) + ["decay"] * (not self.decay)
        if unknown:
            text += (
                f" What {' and '.join(unknown)} could explain is in psd_systematic. To remove it, "
                "measure the sheet of qcns export --checks or --references, or state --t1-us and "
                "the readout error rates."
            )
        return text


def _microseconds(time: float, stderr: str = "") -> str:
    return f"= {time * 1e6:.4g}{stderr} µs" if math.isfinite(time) else "too long to see"


def stated_calibration(readout: ReadoutError | None, t1: float | None = None) -> Calibration:
    """Just what the user stated; `t1` is in s."""
    rates = readout or ReadoutError()
    parameters = np.array([*[rates.contrast] * 3, *[rates.offset] * 3, 1 / t1 if t1 else 0])
    return Calibration(parameters, readout="stated" * bool(readout), decay="stated" * bool(t1))


def calibrate(measured: Probabilities) -> Calibration:
    """Fit the reference rows that have both signs. Stated values fill in what they leave open."""
    stated = stated_calibration(measured.readout, measured.t1)
    if (rows := measured.references) is None:
        return stated
    sums, differences, axis, delay = _pairs(rows)
    signal, signal_factor = sums @ rows.survival - 1, sums * rows.stderr
    parameters, factor = stated.parameters.copy(), np.zeros((len(rows.axis), 7))
    readout, decay = stated.readout, stated.decay

    if (instant := delay == 0).any():
        stderr = np.linalg.norm(signal_factor[instant], axis=1)
        _check_contrast(measured, axis[instant], signal[instant], stderr)
        # An axis without its own pair takes the mean of the others.
        own = (axis == np.arange(3)[:, None]) & instant
        share = np.where(own.any(axis=1, keepdims=True), own, instant / instant.sum())
        parameters[CONTRAST], factor[:, CONTRAST] = share @ signal, (share @ signal_factor).T
        parameters[OFFSET] = share @ differences @ rows.survival / 2
        factor[:, OFFSET] = (share @ differences * rows.stderr).T / 2
        readout = "references"
    if np.count_nonzero(on_z := axis == 2) > 1:
        parameters[RATE], gain = _decay_rate(delay[on_z], signal[on_z], signal_factor[on_z])
        factor[:, RATE], decay = gain @ signal_factor[on_z], "references"
    fitted = Calibration(parameters, factor, readout, decay)
    if np.count_nonzero(ramsey := (axis < 2) & (delay > 0)) < _FEWEST_RAMSEY_DELAYS:
        return fitted
    time = delay[ramsey]
    envelope = parameters[CONTRAST][axis[ramsey]] * np.exp(-parameters[RATE] * time / 2)
    detuning, t2 = _ramsey(time, signal[ramsey], envelope, math.inf)
    if detuning * min(t2, time.max()) < _LEAST_FRINGE:  # its cosine then passes for decay
        detuning, t2 = _ramsey(time, signal[ramsey], envelope, 0)
    return replace(fitted, detuning=detuning, t2=t2)


def _pairs(rows: References) -> tuple[Array, Array, Array, Array]:
    """The (pair, row) matrices that add and subtract the two signs; each pair's axis and delay."""
    keys, pair = np.unique(np.stack([rows.axis, rows.delay]), axis=1, return_inverse=True)
    sums = (pair.ravel() == np.arange(keys.shape[1])[:, None]).astype(float)
    whole = sums.sum(axis=1) == 2
    return sums[whole], sums[whole] * rows.sign, keys[0, whole].astype(int), keys[1, whole]


def _check_contrast(measured: Probabilities, axis: Array, contrast: Array, stderr: Array) -> None:
    """A low contrast is no fault in itself. But if one sign holds 1 − P, the contrast is near zero
    too, and then the signal is in the difference of the signs, and not in their sum.
    """
    lowest = (contrast - 5 * stderr).argmin()
    found = (
        f"the idle rows of no length give the {AXES[axis[lowest]]} axis a contrast of "
        f"{contrast[lowest]:.2g}"
    )
    rule = (
        "'survived' must count the shots found in the prepared state, which for the sign - is the "
        "other outcome."
    )
    if contrast[lowest] < -_LOW_CONTRAST:
        raise InputError(f"{found}. It looks as if both signs hold 1 − P: {rule}")
    if contrast[lowest] < _LOW_CONTRAST and measured.references is not None:
        rows = measured.references
        sums, differences, of_axis, _ = _pairs(rows)
        pairs = np.stack([sums @ rows.survival, differences @ rows.survival], axis=1)[of_axis < 2]
        pairs = np.vstack([pairs, measured.survival.reshape(-1, 2) @ [[1, 1], [1, -1]]])
        of_sum, of_difference = np.nanstd(pairs, axis=0)
        if of_difference > 2 * of_sum:
            raise InputError(f"{found}. It looks as if one sign holds 1 − P: {rule}")
    if not contrast[lowest] > 5 * stderr[lowest] + 1e-9:
        raise InputError(
            f"{found} ± {stderr[lowest]:.2g}, so the readout does not tell the two states apart. "
            f"Give those rows more shots, and check the signs: {rule}"
        )


def _decay_rate(time: Array, signal: Array, factor: Array) -> tuple[float, Array]:
    """Γ in signal = c·e^(−Γt), and its change with each value. Noise may make it negative."""
    weight = 1 / np.maximum(np.linalg.norm(factor, axis=1), 1e-9)
    scaled = time / time.max()
    trials = np.append(0, np.geomspace(1e-3, 30, 100))
    curves = np.exp(-np.outer(trials, scaled)) * weight
    rate = trials[np.argmax(curves @ (signal * weight) / np.linalg.norm(curves, axis=1))]
    for _ in range(8):  # Gauss–Newton
        curve = np.exp(-rate * scaled) * weight
        contrast = curve @ (signal * weight) / (curve @ curve)
        gain = np.linalg.pinv(np.stack([curve, -contrast * scaled * curve], axis=1))[1]
        residual = signal * weight - contrast * curve
        rate = np.clip(rate + gain @ residual, -1, 30)
    # A decay that is no exponential, as when T1 wanders, is known less well than the shots say.
    misfit = residual @ residual if factor.any() else 0
    widening = math.sqrt(misfit / max(1, len(time) - 2)) if misfit > 12 + len(time) else 1
    return float(rate / time.max()), widening * gain * weight / time.max()


def _ramsey(time: Array, signal: Array, envelope: Array, most: float) -> tuple[float, float]:
    """|Δ| up to `most`, and T2, by a narrowing search of all that the delays tell apart."""
    longest = time.max()
    scaled = time / longest
    turn = np.arange(
        0, min(np.pi / scaled.min(), 2000, 2 * most * longest) + 0.05, 0.1
    )  # 2Δ·longest
    decay = np.append(0, np.geomspace(0.02, 1 / scaled.min(), 60))  # longest/T2
    powers = np.array([1, 1.5, 1.75, 2])[:, None, None]
    for _ in range(4):
        shapes = envelope * np.exp(-(np.outer(decay, scaled) ** powers))
        waves = np.cos(np.outer(scaled, turn))
        misfit = np.dstack([shapes**2, -2 * shapes * signal]) @ np.vstack([waves**2, waves])
        _, row, column = np.unravel_index(misfit.argmin(), misfit.shape)
        best_turn, best_decay = turn[column], decay[row]
        turn, decay = _around(turn, int(column)), _around(decay, int(row))
    t2 = longest / best_decay if best_decay > 0.05 else math.inf
    return float(best_turn / (2 * longest)), float(t2)


def _around(grid: Array, position: int) -> Array:
    return np.linspace(grid[max(position - 3, 0)], grid[min(position + 3, len(grid) - 1)], 25)
