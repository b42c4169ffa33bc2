"""The models for the parts of a noise spectrum, such as white noise, 1/f noise or a peak.

Each is one class, with its config keys, its spectrum, and which keys a fit may vary. The config's
schema and the parameters of a fit both come from these classes. A spectrum is two-sided, and
proportional to its `level_per_hz`. It is zero above its `cutoff_mhz`.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.fourier import gauss_rule

MODELS: dict[str, type["NoiseModel"]] = {}

# The grid on which a model with no closed form is integrated: 100 cells in each of the 12 decades
# below its cutoff, with three Gauss nodes in a cell.
_LOWEST_SHARE_OF_CUTOFF = 1e-12
_GRID_POINTS = 1201
_NODES_PER_CELL = 3

# A line is resolved at the frequencies centre + half width · tan φ, for evenly spaced φ. They cut a
# Lorentzian into cells of equal power, and reach 48 half widths to each side.
_LARGEST_LINE_ANGLE = 1.55  # rad
_LINE_EDGES = 41


def key(
    low: float = 1e-9, high: float = 1e9, *, fitted: bool = False, optional: bool = False
) -> Any:
    """Return a dataclass field that declares one config key of a noise model.

    The key's value must lie between `low` and `high`. `qcns fit` varies a key that is `fitted`, and
    a config may leave out one that is `optional`.
    """
    default = None if optional else dataclasses.MISSING
    return dataclasses.field(default=default, metadata={"range": (low, high), "fitted": fitted})


@dataclasses.dataclass(frozen=True)
class PiecewisePowerLaw:
    """A spectrum of straight lines on log–log axes, through each `level` at its `frequency` in Hz.

    The spectrum is zero outside those frequencies. A piece that starts at 0 Hz, or has a level of
    zero at either end, is straight on linear axes instead.
    """

    frequency: Array
    level: Array

    @property
    def cutoff(self) -> float:
        """The frequency in Hz above which there is no noise."""
        return float(self.frequency[-1])

    @property
    def finest_detail(self) -> float:
        """The width in Hz of the spectrum's narrowest piece."""
        return float(np.diff(self.frequency).min())

    def band_power(self, edges: Array, moment: int = 0) -> Array:
        """The integral ∫ S f^`moment` df of the spectrum S over each band of frequencies.

        The bands lie between neighbouring `edges` in Hz. A `moment` of 0 gives the power, and the
        only other value allowed is 2.
        """
        # Cut the axis into intervals from `low` to `high`, each within one band and one piece.
        first = max(edges[0], self.frequency[0])
        last = min(edges[-1], self.cutoff)
        cuts = np.union1d(edges, self.frequency)
        cuts = cuts[(cuts >= first) & (cuts <= last)]
        low = cuts[:-1]
        high = cuts[1:]

        piece = np.searchsorted(self.frequency, low, side="right") - 1
        pieces = _Pieces(
            self.frequency[piece],
            self.level[piece],
            self.frequency[piece + 1],
            self.level[piece + 1],
        )
        power = np.where(
            pieces.is_power_law(),
            pieces.power_law_integral(low, high, moment),
            pieces.linear_integral(low, high, moment),
        )
        band = np.searchsorted(edges, low, side="right") - 1
        return np.bincount(band, power, minlength=len(edges) - 1).astype(float)


class _Pieces(NamedTuple):
    """Pieces of a spectrum, each from the level `s0` at `f0` Hz to the level `s1` at `f1` Hz."""

    f0: Array
    s0: Array
    f1: Array
    s1: Array

    def is_power_law(self) -> Array:
        """Whether each piece of the spectrum is a power law, and not a line on linear axes.

        A power law needs a frequency and a level above zero at both its ends.
        """
        return (self.f0 > 0) & (self.s0 > 0) & (self.s1 > 0)

    def linear_integral(self, low: Array, high: Array, moment: int) -> Array:
        """∫ S f^`moment` df from `low` to `high` Hz, for each piece of a spectrum S(f).

        S is taken to be linear in the frequency f between the piece's two ends.
        """
        f0, s0, f1, s1 = self
        # Two Gauss nodes are exact, as the integrand is at most cubic.
        nodes = (low + high) / 2 + np.array([[-1], [1]]) * (high - low) / np.sqrt(12)
        level = s0 + (s1 - s0) * (nodes - f0) / (f1 - f0)
        return (level * nodes**moment).mean(axis=0) * (high - low)

    def power_law_integral(self, low: Array, high: Array, moment: int) -> Array:
        """∫ S f^`moment` df from `low` to `high` Hz, for each piece of a spectrum S(f).

        S is taken to be the power law in the frequency f that passes through the piece's two ends.
        """
        f0, s0, f1, s1 = self
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = np.log(s1 / s0) / np.log(f1 / f0)
            # Over ln f the integrand is S f^(moment + 1), which grows by the factor e^growth.
            span = np.log(high / low)
            growth = (slope + moment + 1) * span
            at_low = s0 * (low / f0) ** slope * low ** (moment + 1)
            mean_over_start = np.where(growth == 0, 1, np.expm1(growth) / growth)
            return at_low * span * mean_over_start


@dataclasses.dataclass(frozen=True, kw_only=True)
class NoiseModel:
    """The base of every noise model. A subclass gives its `name`, its own keys and its `shape`.

    `name` is the model's name in a config, the keys are its parameters there, and `shape` is its
    spectrum for a level of 1. A model that can integrate its spectrum over frequency in closed form
    gives `band_power` in place of `shape`.
    """

    name: ClassVar[str]
    level_per_hz: float = key(0, 1e30, fitted=True)
    cutoff_mhz: float = key()

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            MODELS[cls.name] = cls

    @classmethod
    def fitted_keys(cls) -> dict[str, tuple[float, float]]:
        """The allowed (low, high) of each parameter of the noise model that a fit may vary.

        The result is a dictionary by the parameter's config key. `level_per_hz` is the first.
        """
        return {
            field.name: field.metadata["range"]
            for field in dataclasses.fields(cls)
            if field.metadata["fitted"]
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
        """The model's spectrum at the frequencies `hertz`, if its factor `level_per_hz` were 1."""
        raise NotImplementedError

    def band_power(self, edges: Array, moment: int = 0) -> Array:
        """The integral ∫ S f^`moment` df of the model's spectrum S over each band of frequencies.

        The bands lie between neighbouring `edges` in Hz. A `moment` of 0 gives the power, and the
        only other value allowed is 2.
        """
        edges = np.minimum(edges, self.cutoff)
        grid = self.cutoff * np.geomspace(_LOWEST_SHARE_OF_CUTOFF, 1, _GRID_POINTS)
        cuts = np.union1d(edges, grid)
        nodes, weights = gauss_rule(_NODES_PER_CELL)
        hertz = cuts[:-1] + np.outer(nodes, np.diff(cuts))
        by_cell = weights @ (self.shape(hertz) * hertz**moment) * np.diff(cuts)
        # The first and the last of these bands collect the cells outside the edges.
        band = np.searchsorted(edges, cuts[:-1], side="right")
        by_band = np.bincount(band, by_cell, len(edges) + 1)
        return self.level_per_hz * by_band[1:-1]


class _Piecewise(NoiseModel):
    """A noise model whose spectrum is made of straight lines on log–log axes."""

    def pieces(self) -> PiecewisePowerLaw:
        """The model's spectrum, as the levels at the ends of its straight lines."""
        raise NotImplementedError

    @property
    def finest_detail(self) -> float:
        return self.pieces().finest_detail

    def band_power(self, edges: Array, moment: int = 0) -> Array:
        return self.pieces().band_power(edges, moment)


class Flat(_Piecewise):
    """White noise: the spectrum equals `level_per_hz` up to `cutoff_mhz`, and is zero above."""

    name = "flat"

    def pieces(self) -> PiecewisePowerLaw:
        return PiecewisePowerLaw(np.array([0, self.cutoff]), np.full(2, float(self.level_per_hz)))


@dataclasses.dataclass(frozen=True, kw_only=True)
class OneOverF(_Piecewise):
    """1/f noise: the spectrum is `level_per_hz` · f_low/f, from f_low up to `cutoff_mhz`.

    f_low is `low_cutoff_mhz`. Below it, the spectrum stays at `level_per_hz`.
    """

    name = "one_over_f"
    low_cutoff_mhz: float = key()

    def __post_init__(self) -> None:
        if self.low_cutoff_mhz >= self.cutoff_mhz:
            raise ValueError(
                "low_cutoff_mhz must be below cutoff_mhz, as this noise spectrum follows its power "
                "law between those two frequencies. Lower the first key, or raise the second"
            )

    def pieces(self) -> PiecewisePowerLaw:
        return self._falling(self.low_cutoff_mhz, 1)

    def _falling(self, reference_mhz: float, exponent: float) -> PiecewisePowerLaw:
        """The spectrum level · (reference/f)^exponent, which is flat below the low cutoff.

        `reference_mhz` is the frequency at which the power law equals the model's `level_per_hz`.
        The result is two straight lines on log–log axes, which meet at `low_cutoff_mhz`.
        """
        knee = self.low_cutoff_mhz * 1e6
        shape = (reference_mhz * 1e6 / np.array([knee, knee, self.cutoff])) ** exponent
        return PiecewisePowerLaw(np.array([0, knee, self.cutoff]), self.level_per_hz * shape)


@dataclasses.dataclass(frozen=True, kw_only=True)
class PowerLaw(OneOverF):
    """Noise whose spectrum is a power law: `level_per_hz` · (reference/f)^`exponent`.

    The reference frequency is `reference_mhz`, or else `low_cutoff_mhz`. The spectrum is flat below
    `low_cutoff_mhz`, and zero above `cutoff_mhz`.
    """

    name = "power_law"
    exponent: float = key(-8, 8, fitted=True)
    reference_mhz: float | None = key(optional=True)

    def pieces(self) -> PiecewisePowerLaw:
        return self._falling(self.reference_mhz or self.low_cutoff_mhz, self.exponent)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Line(NoiseModel):
    """The base of the noise models of a peak. `width_mhz` is the full width at half height."""

    center_mhz: float = key(0, fitted=True)
    width_mhz: float = key(fitted=True)

    @property
    def center(self) -> float:
        """The frequency of the peak, in Hz."""
        return self.center_mhz * 1e6

    @property
    def finest_detail(self) -> float:
        return self.width_mhz * 1e6

    def edges(self) -> Array:
        """The edges in Hz of frequency intervals that resolve this noise peak, however narrow."""
        angles = np.linspace(-_LARGEST_LINE_ANGLE, _LARGEST_LINE_ANGLE, _LINE_EDGES)
        return (self.center + self.finest_detail * np.tan(angles) / 2).clip(0)


class Lorentzian(Line):
    """A Lorentzian peak: S = level / [1 + (2 (f − centre)/width)²]."""

    name = "lorentzian"

    def band_power(self, edges: Array, moment: int = 0) -> Array:
        # With f = centre + half_width · x, the spectrum is level/(1 + x²).
        half_width = self.finest_detail / 2
        x = (np.minimum(edges, self.cutoff) - self.center) / half_width
        # One arctangent of the difference, as two would cancel in the tails.
        area = np.arctan2(np.diff(x), 1 + x[:-1] * x[1:])
        if moment:
            # f²/(1 + x²) has a term in 1/(1 + x²), a term in x/(1 + x²), and a constant.
            logarithm = np.log((1 + x[1:] ** 2) / (1 + x[:-1] ** 2))
            other_terms = half_width * (self.center * logarithm + half_width * np.diff(x))
            area = (self.center**2 - half_width**2) * area + other_terms
        return self.level_per_hz * half_width * area


class Gaussian(Line):
    """A Gaussian peak: S = level · 2^(−[2 (f − centre)/width]²)."""

    name = "gaussian"

    def band_power(self, edges: Array, moment: int = 0) -> Array:
        from scipy.special import ndtr  # slow to import, and few spectra have such a line

        # With f = centre + sigma · x, the spectrum is level · exp(−x²/2).
        sigma = self.finest_detail / np.sqrt(8 * np.log(2))
        x = (np.minimum(edges, self.cutoff) - self.center) / sigma
        # From the nearer tail, as the difference of two values near 1 would cancel.
        probability = np.where(x[:-1] > 0, -np.diff(ndtr(-x)), np.diff(ndtr(x)))
        area = np.sqrt(2 * np.pi) * probability
        if moment:
            # Integration by parts leaves a term at the two ends of each band.
            ends = np.diff(sigma * (2 * self.center + sigma * x) * np.exp(-(x**2) / 2))
            area = (self.center**2 + sigma**2) * area - ends
        return self.level_per_hz * sigma * area


Component = NoiseModel | PiecewisePowerLaw


def component_of(settings: Mapping[str, Any]) -> Component:
    """Build the part of a noise spectrum that one entry of a config's list of noise describes.

    `settings` is one validated entry of `amplitude_noise` or `dephasing_noise`.
    """
    if settings["model"] == "table":
        return PiecewisePowerLaw(np.array(settings["frequency_hz"]), np.array(settings["psd"]))
    keys = {name: value for name, value in settings.items() if name not in ("model", "fixed")}
    return MODELS[settings["model"]](**keys)


def free_keys(settings: Mapping[str, Any]) -> list[str]:
    """The names of the parameters that a fit varies in one component of a noise spectrum.

    `settings` is the component's entry in a config. Names that it lists under `fixed` are left out.
    """
    fitted = MODELS[settings["model"]].fitted_keys()
    return [name for name in fitted if name not in settings.get("fixed", ())]


def is_line(settings: Mapping[str, Any]) -> bool:
    """Whether the settings of a noise component describe a peak, with a centre and a width."""
    return issubclass(MODELS.get(settings["model"], NoiseModel), Line)
