"""The models of a noise component. Each is one class: its keys, its spectrum, and what is fitted.

The config's schema and the parameters of a fit both come from these classes. A spectrum is
two-sided, and proportional to its `level_per_hz`. It is zero above its `cutoff_mhz`.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from qcns.arrays import Array
from qcns.fourier import gauss_rule

MODELS: dict[str, type["NoiseModel"]] = {}


def key(
    low: float = 1e-9, high: float = 1e9, *, fitted: bool = False, optional: bool = False
) -> Any:
    """Declare a key of a model: the range of its value, and whether `qcns fit` varies it."""
    default = None if optional else dataclasses.MISSING
    return dataclasses.field(default=default, metadata={"range": (low, high), "fitted": fitted})


@dataclasses.dataclass(frozen=True)
class PiecewisePowerLaw:
    """Straight lines on log–log axes through `level` at `frequency`, and zero outside.

    A piece that starts at 0 Hz, or has a level of zero at either end, is linear instead.
    """

    frequency: Array
    level: Array

    @property
    def cutoff(self) -> float:
        return float(self.frequency[-1])

    @property
    def finest_detail(self) -> float:
        return float(np.diff(self.frequency).min())

    def band_power(self, edges: Array, moment: int = 0) -> Array:
        """∫ S f^`moment` df between neighbouring `edges`, for a moment of 0 or 2."""
        cuts = np.union1d(edges, self.frequency)
        first, last = max(edges[0], self.frequency[0]), min(edges[-1], self.cutoff)
        cuts = cuts[(cuts >= first) & (cuts <= last)]
        low, high = cuts[:-1], cuts[1:]
        piece = np.searchsorted(self.frequency, low, side="right") - 1
        f0, f1 = self.frequency[piece], self.frequency[piece + 1]
        s0, s1 = self.level[piece], self.level[piece + 1]
        nodes = (low + high) / 2 + np.array([[-1], [1]]) * (high - low) / np.sqrt(12)  # Gauss's two
        linear = ((s0 + (s1 - s0) * (nodes - f0) / (f1 - f0)) * nodes**moment).mean(axis=0)
        linear *= high - low
        with np.errstate(divide="ignore", invalid="ignore"):
            slope, span = np.log(s1 / s0) / np.log(f1 / f0), np.log(high / low)
            growth = (slope + moment + 1) * span
            mean_growth = np.where(growth == 0, 1, np.expm1(growth) / growth)
            curved = s0 * (low / f0) ** slope * low ** (moment + 1) * span * mean_growth
        power = np.where((f0 > 0) & (s0 > 0) & (s1 > 0), curved, linear)
        band = np.searchsorted(edges, low, side="right") - 1
        return np.bincount(band, power, minlength=len(edges) - 1).astype(float)


@dataclasses.dataclass(frozen=True, kw_only=True)
class NoiseModel:
    """The base of every model. A subclass gives its `name`, its further keys, and its `shape`.

    A model that knows its integral in closed form gives `band_power` in place of `shape`.
    """

    name: ClassVar[str]
    level_per_hz: float = key(0, 1e30, fitted=True)
    cutoff_mhz: float = key()

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            MODELS[cls.name] = cls

    @classmethod
    def fitted_keys(cls) -> dict[str, tuple[float, float]]:
        """The range of each key that a fit varies. The level is the first."""
        return {
            x.name: x.metadata["range"] for x in dataclasses.fields(cls) if x.metadata["fitted"]
        }

    @property
    def cutoff(self) -> float:
        """The frequency in Hz above which there is no noise."""
        return self.cutoff_mhz * 1e6

    @property
    def finest_detail(self) -> float:
        """The width in Hz of the spectrum's narrowest feature, or 0 if that is not known."""
        return 0.0

    def shape(self, hertz: Array) -> Array:
        """The spectrum at these frequencies, for a level of 1."""
        raise NotImplementedError

    def band_power(self, edges: Array, moment: int = 0) -> Array:
        """∫ S f^`moment` df between neighbouring `edges` in Hz, for a moment of 0 or 2."""
        edges = np.minimum(edges, self.cutoff)
        cuts = np.union1d(edges, self.cutoff * np.geomspace(1e-12, 1, 1201))
        nodes, weights = gauss_rule(3)
        hertz = cuts[:-1] + np.outer(nodes, np.diff(cuts))
        pieces = weights @ (self.shape(hertz) * hertz**moment) * np.diff(cuts)
        band = np.searchsorted(edges, cuts[:-1], side="right")
        return self.level_per_hz * np.bincount(band, pieces, len(edges) + 1)[1:-1]


class _Piecewise(NoiseModel):
    """A model that is made of straight lines on log–log axes."""

    def pieces(self) -> PiecewisePowerLaw:
        raise NotImplementedError

    @property
    def finest_detail(self) -> float:
        return self.pieces().finest_detail

    def band_power(self, edges: Array, moment: int = 0) -> Array:
        return self.pieces().band_power(edges, moment)


class Flat(_Piecewise):
    """S = level."""

    name = "flat"

    def pieces(self) -> PiecewisePowerLaw:
        return PiecewisePowerLaw(np.array([0, self.cutoff]), np.full(2, float(self.level_per_hz)))


@dataclasses.dataclass(frozen=True, kw_only=True)
class OneOverF(_Piecewise):
    """S = level · f_low/f above the low cutoff f_low, and S = level below it."""

    name = "one_over_f"
    low_cutoff_mhz: float = key()

    def __post_init__(self) -> None:
        if self.low_cutoff_mhz >= self.cutoff_mhz:
            raise ValueError("low_cutoff_mhz must be below cutoff_mhz")

    def pieces(self) -> PiecewisePowerLaw:
        return self._falling(self.low_cutoff_mhz, 1)

    def _falling(self, reference_mhz: float, exponent: float) -> PiecewisePowerLaw:
        knee = self.low_cutoff_mhz * 1e6
        shape = (reference_mhz * 1e6 / np.array([knee, knee, self.cutoff])) ** exponent
        return PiecewisePowerLaw(np.array([0, knee, self.cutoff]), self.level_per_hz * shape)


@dataclasses.dataclass(frozen=True, kw_only=True)
class PowerLaw(OneOverF):
    """S = level · (reference/f)^exponent above the low cutoff, which is the default reference."""

    name = "power_law"
    exponent: float = key(-8, 8, fitted=True)
    reference_mhz: float | None = key(optional=True)

    def pieces(self) -> PiecewisePowerLaw:
        return self._falling(self.reference_mhz or self.low_cutoff_mhz, self.exponent)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Line(NoiseModel):
    """The base of a peak, whose `width_mhz` is its full width at half height."""

    center_mhz: float = key(0, fitted=True)
    width_mhz: float = key(fitted=True)

    @property
    def center(self) -> float:
        return self.center_mhz * 1e6

    @property
    def finest_detail(self) -> float:
        return self.width_mhz * 1e6

    def edges(self) -> Array:
        """Frequencies in Hz that resolve the line, however narrow it is."""
        return (self.center + self.finest_detail * np.tan(np.linspace(-1.55, 1.55, 41)) / 2).clip(0)


class Lorentzian(Line):
    """S = level / [1 + (2 (f − centre)/width)²]."""

    name = "lorentzian"

    def band_power(self, edges: Array, moment: int = 0) -> Array:
        half = self.finest_detail / 2
        x = (np.minimum(edges, self.cutoff) - self.center) / half
        # One arctangent of the difference, as two would cancel in the tails.
        area = np.arctan2(np.diff(x), 1 + x[:-1] * x[1:])
        if moment:
            skew = np.log((1 + x[1:] ** 2) / (1 + x[:-1] ** 2))
            area = (self.center**2 - half**2) * area + half * (
                self.center * skew + half * np.diff(x)
            )
        return self.level_per_hz * half * area


class Gaussian(Line):
    """S = level · 2^(−[2 (f − centre)/width]²)."""

    name = "gaussian"

    def band_power(self, edges: Array, moment: int = 0) -> Array:
        from scipy.special import ndtr  # slow to import, and few spectra have such a line

        sigma = self.finest_detail / np.sqrt(8 * np.log(2))
        x = (np.minimum(edges, self.cutoff) - self.center) / sigma
        # From the nearer tail, as the difference of two values near 1 would cancel.
        area = np.sqrt(2 * np.pi) * np.where(x[:-1] > 0, -np.diff(ndtr(-x)), np.diff(ndtr(x)))
        if moment:
            ends = np.diff(sigma * (2 * self.center + sigma * x) * np.exp(-(x**2) / 2))
            area = (self.center**2 + sigma**2) * area - ends
        return self.level_per_hz * sigma * area


Component = NoiseModel | PiecewisePowerLaw


def component_of(settings: Mapping[str, Any]) -> Component:
    """The component that one checked entry of `amplitude_noise` or `dephasing_noise` describes."""
    if settings["model"] == "table":
        return PiecewisePowerLaw(np.array(settings["frequency_hz"]), np.array(settings["psd"]))
    keys = {name: value for name, value in settings.items() if name not in ("model", "fixed")}
    return MODELS[settings["model"]](**keys)


def free_keys(settings: Mapping[str, Any]) -> list[str]:
    """The keys of a component that a fit varies: those of its model, less the `fixed` ones."""
    fitted = MODELS[settings["model"]].fitted_keys()
    return [name for name in fitted if name not in settings.get("fixed", ())]


def is_line(settings: Mapping[str, Any]) -> bool:
    """Whether a component is a peak, with a centre and a width."""
    return issubclass(MODELS.get(settings["model"], NoiseModel), Line)
