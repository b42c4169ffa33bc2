"""A simulated lab with a faulty drive line. It shares no code with qcns.

The Bloch map of a probe is built step by step: a rotation, the shrinking that white amplitude noise
causes across the drive, white dephasing, and relaxation. Slow dephasing is averaged over traces.
"""

from dataclasses import dataclass

import numba
import numpy as np
import pandas as pd
from scipy import integrate, signal


@numba.njit(fastmath=True)
def _mean_map(about_x, about_y, about_z, traces, weights, shrink, dephasing, decay):
    """All arguments are per step: angles in rad, and exponents. The map acts on (x, y, z, 1)."""
    total, kept, faded = np.zeros((3, 4)), np.exp(-decay), np.exp(-decay / 2 - dephasing)
    for trace, weight in zip(traces, weights):  # noqa: B905, as Numba has no strict zip
        m = np.eye(4)[:3].copy()
        for n in range(len(about_x)):
            a, b, c = about_x[n], about_y[n], about_z[n] + trace[n]
            angle = np.sqrt(a * a + b * b + c * c) + 1e-30
            a, b, c, cos, sin = a / angle, b / angle, c / angle, np.cos(angle), np.sin(angle)
            for k in range(4):
                x, y, z = m[0, k], m[1, k], m[2, k]
                along = (a * x + b * y + c * z) * (1 - cos)
                m[0, k] = (x * cos + (b * z - c * y) * sin + a * along) * faded[n]
                m[1, k] = (y * cos + (c * x - a * z) * sin + b * along) * faded[n] * shrink[n]
                m[2, k] = (z * cos + (a * y - b * x) * sin + c * along) * kept[n] * shrink[n]
            m[2, 3] += 1 - kept[n]
        total += weight * m
    return total / weights.sum()


@dataclass(frozen=True)
class Lab:
    """In SI units. Shares of the drive are of `full_scale`, and `level` is two-sided."""

    level: float
    t1: float = 100e-6
    t2_star: float = 100e-6
    one_over_f: bool = False  # or else the dephasing is static during a shot
    tphi: float = np.inf
    detuning: float = 0
    anharmonicity: float = np.inf
    misread: tuple = (0.01, 0.02)
    full_scale: float = 2e6 * np.pi * 5
    gain: float = 1
    compression: float = 0
    harmonic_dbc: float = -np.inf
    leak_dbc: float = -np.inf
    truncating_bits: int = 0
    ac_coupling_hz: float = 0
    extra_decay: float = 0
    decay_at_full_power: float = 0
    reset_in_t1: float = np.inf
    t1_wander: float = 0
    loss_at_full_power: float = 0  # in 1/s, out of the qubit's levels; such shots read at random
    bandwidth_hz: float = np.inf
    slow_noise: float = 0  # the RMS of the gain from shot to shot
    spur: tuple = (0, 0)  # the frequency and the variance of a line in the amplitude noise

    def delivered(self, samples, dt):
        """What reaches the qubit of these complex samples."""
        wave = samples / self.full_scale
        if self.truncating_bits:
            step = 2.0 ** (1 - self.truncating_bits)
            wave = np.floor(wave.real / step) * step + 1j * wave.imag
        if self.ac_coupling_hz:
            lost = 2 * np.pi * self.ac_coupling_hz * dt
            wave = signal.lfilter([1, -1], [1, lost - 1], wave)
        wave = self.gain * wave * (1 - self.compression * abs(wave) ** 2)
        wave = wave + 2 * 10 ** (self.harmonic_dbc / 20) * wave.real**2 + 10 ** (self.leak_dbc / 20)
        if self.bandwidth_hz < np.inf:  # on ten times as many steps, and with its tail
            kept = np.exp(-2 * np.pi * self.bandwidth_hz * dt / 10)
            fine = signal.lfilter(
                [(1 - kept) / 2] * 2, [1, -kept], np.pad(wave, (0, 20)).repeat(10)
            )
            wave = fine.reshape(-1, 10).mean(axis=1)
        return wave * self.full_scale

    def _lines(self):
        """The frequencies and variances of 1/f noise from 1 kHz to 5 MHz, scaled to T2*."""
        hertz = np.geomspace(1e3, 5e6, 300)
        phase = integrate.trapezoid(np.sinc(hertz * self.t2_star) ** 2) * self.t2_star**2
        return hertz, np.full(len(hertz), 0.5 / phase)

    def _traces(self, steps, dt):
        """Traces of β_z in rad/s, and their weights. Static ones are nodes of a Gaussian."""
        if self.t2_star == np.inf:
            return np.zeros((1, steps)), np.ones(1)
        if not self.one_over_f:
            nodes, shares = np.polynomial.hermite_e.hermegauss(3)
            return np.outer(nodes / (2**0.5 * self.t2_star), np.ones(steps)), shares
        (hertz, variance), rng = self._lines(), np.random.default_rng(5)
        weights = rng.normal(size=(6, len(hertz), 2)).view(complex)[..., 0] * np.sqrt(variance)
        half = (weights @ np.exp(2j * np.pi * dt * np.outer(hertz, np.arange(steps)))).real
        return np.vstack([half, -half]), np.ones(2 * len(half))

    def _probe_maps(self, table, factor):
        dt, maps = float(table.time[1]), {}
        slow_dephasing, weights = self._traces(table.sizes["time"] + 20, dt)
        traces = 2 * dt * (self.detuning + slow_dephasing)
        drives = table.rabi_rate.values + 1j * table.get("quadrature", 0 * table.rabi_rate).values
        lengths = table.steps.values if "steps" in table else [None] * len(drives)
        for probe, samples, steps in zip(table.probe.values, drives, lengths, strict=True):
            drive = self.delivered(samples[:steps], dt)
            power = abs(drive / self.full_scale) ** 2
            decay = (
                factor * dt / self.t1 * (1 + self.extra_decay + self.decay_at_full_power * power)
            )
            gains, shares = np.polynomial.hermite_e.hermegauss(15 if self.slow_noise else 1)
            each = [
                _mean_map(
                    gain * drive.real * dt,
                    gain * drive.imag * dt,
                    drive.real**2 / (2 * self.anharmonicity) * dt,
                    traces,
                    weights,
                    np.exp(-self.level * drive.real**2 * dt / 2),
                    dt / self.tphi,
                    decay,
                )
                for gain in 1 + self.slow_noise * gains
            ]
            bloch = np.average(each, 0, shares) * np.exp(
                -self.loss_at_full_power * power.sum() * dt
            )
            swing = drive.real @ np.exp(2j * np.pi * self.spur[0] * dt * np.arange(len(drive))) * dt
            bloch[1:, :3] *= np.exp(-self.spur[1] * abs(swing) ** 2 / 2)
            maps[str(probe)] = bloch
        return maps

    def _idle_map(self, delay, factor):
        slow = (delay / self.t2_star) ** 2
        if self.one_over_f:
            hertz, variance = self._lines()
            slow = 2 * delay**2 * np.sinc(hertz * delay) ** 2 @ variance
        kept = np.exp(-factor * delay / self.t1)
        faded = (
            np.sqrt(kept) * np.exp(-slow - delay / self.tphi) * np.cos(2 * self.detuning * delay)
        )
        return np.array([[faded, 0, 0, 0], [0, faded, 0, 0], [0, 0, kept, 1 - kept]])

    def _chances(self, table, sheet, factor):
        maps, left, chances = (
            self._probe_maps(table, factor),
            np.exp(-self.reset_in_t1 * factor),
            [],
        )
        for row in sheet.itertuples():
            sign = -1 if getattr(row, "sign", "+") == "-" else 1
            bloch = self._idle_map(row.delay_s, factor) if row.probe == "idle" else maps[row.probe]
            line, before = bloch["xyz".index(getattr(row, "measure", row.axis))], 1
            for _ in range(12):  # each shot starts from what the wait has left of the last one
                after = line["xyz".index(row.axis)] * sign * before + line[3]
                before = 1 - left * (1 - after)
            read_plus = self.misread[1] + (1 - sum(self.misread)) * (1 + after) / 2
            chances.append(read_plus if sign > 0 else 1 - read_plus)
        return np.array(chances)

    def run(self, table, sheet, shots, rng, passes=100):
        """The sheet with its counts, once for each pass. `shots` is each row's total, or None for
        the sheet's own. 1/T1 is log-normal, and forgets its value in a fifth of the run.
        """
        shots = np.broadcast_to(sheet.shots if shots is None else shots, len(sheet)).astype(int)
        each = np.maximum(shots // passes, 1)
        if self.t1_wander:
            time = np.cumsum(np.tile(each, passes)) / (passes * each.sum())
            kick = np.sqrt(-np.expm1(-2 * 5 / 2000))
            start = [rng.normal()]
            walk = signal.lfilter([kick], [1, -np.exp(-5 / 2000)], rng.normal(size=2001), zi=start)[
                0
            ]
            factor = np.exp(self.t1_wander * np.interp(time, np.linspace(0, 1, 2001), walk))
            nodes = np.linspace(factor.min(), factor.max(), 3)
            curves = np.polyfit(nodes, [self._chances(table, sheet, x) for x in nodes], 2)
            chances = np.polyval(np.tile(curves, passes), factor)
        else:
            chances = np.tile(self._chances(table, sheet, 1.0), passes)
        rows = pd.concat([sheet.assign(shots=each)] * passes, ignore_index=True)
        return rows.assign(survived=rng.binomial(rows.shots, chances.clip(0, 1)))


def pooled(rows, sheet):
    """The passes of `Lab.run`, summed into the rows of the sheet."""
    totals = rows[["shots", "survived"]].groupby(rows.index % len(sheet)).sum()
    return sheet.assign(shots=totals.shots.values, survived=totals.survived.values)
