"""A reconstructed noise spectrum as it is stored, with all else that its data measured."""

import dataclasses
import enum
import functools
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.declarations import Declaration, part, variable
from qcns.datasets.dephasing_parts import (
    BIN_PAIRS,
    CurveFits,
    CurvePoints,
    DephasingBins,
    SlowDephasing,
)
from qcns.datasets.flags import BinFlag, ProbeFlag, flag_attributes
from qcns.datasets.qubit_parts import DriveLine, QubitValues
from qcns.datasets.records import Record
from qcns.datasets.sequences import Curves
from qcns.datasets.spectrum_warnings import bin_warnings, probe_warnings
from qcns.datasets.survival import Simulated
from qcns.datasets.waveforms import frequency_variable, probe_variable
from qcns.errors import InputError
from qcns.noise.spectrum import NoiseSpectrum
from qcns.qubit import Gain
from qcns.qubit.conventions import Conventions

_BY_BIN = "estimator frequency"
_BY_PROBE = "estimator probe"

# Each format version added its variables at the end of the file, and that order stays.
_STORED_ORDER = """
    estimator frequency edge psd psd_stderr psd_systematic psd_upper_limit bin_flags probe
    modulation_frequency overlap overlap_stderr probe_flags chi_square degrees_of_freedom
    stderr_source frequency_prime psd_correlation diagnosis calibration qubit_t1 qubit_t1_stderr
    qubit_survived_as_lost qubit_lost_as_survived qubit_detuning qubit_t2 dephasing_psd
    dephasing_psd_stderr dephasing_psd_systematic dephasing_psd_upper_limit
    dephasing_psd_correlation dephasing_bin_flags cause psd_budget drive_line mean_rotation
    mean_rotation_stderr qubit_driven_t1 qubit_driven_t1_stderr drive_gain drive_gain_stderr
    drive_compression drive_compression_stderr drive_full_scale band pulses duration coherence
    coherence_stderr model_coherence probe_curve curve curve_sequence curve_pulses decay_time
    decay_time_stderr fringe_frequency fringe_frequency_stderr line_frequency
    dephasing_psd_budget slow_dephasing_variance slow_dephasing_variance_stderr qubit_t2_stderr
    drive_slow_noise drive_slow_noise_stderr own_fit own_misfit decay_exponent
    decay_exponent_stderr tone tone_frequency tone_frequency_stderr tone_share
"""


class SpectrumKind(enum.Enum):
    """The kind of experiment that a spectrum comes from."""

    PROBES = "probes of the amplitude noise, perhaps with spin locks among them"
    SPIN_LOCKS = "spin locks alone, which measure only the dephasing"
    DECAY_CURVES = "T1, Ramsey, echo and decoupling curves, which measure only the dephasing"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Spectrum(Record):
    """The two-sided noise spectra of one qubit in frequency bins, with errors and warning flags.

    `psd` has the amplitude noise by each of several formulas (estimators), and the last is the most
    accurate. If the experiment measured only dephasing, those bins are placeholders, flagged as
    unconstrained. Each of these fields is None if it was not measured:

    - `qubit`: T1, T2, the detuning and the readout errors
    - `drive`: the gain and other properties of the drive's hardware
    - `dephasing`: the spectrum of the dephasing, from spin locks or decay curves
    - `points` and `curves`: the points of decay curves, and each curve's decay time
    - `slow_dephasing`: the variance of the dephasing below the lowest bin, from a Ramsey curve
    """

    title = "Reconstructed amplitude-noise spectrum"
    estimator: Array = variable("estimator", "1", "estimator of the overlap integral")
    frequency: Array = variable("frequency", "Hz", "centre of the bin")
    edge: Array = variable("edge", "Hz", "edges of the bins")
    psd: Array = variable(_BY_BIN, "1/Hz", "two-sided power spectral density")
    psd_stderr: Array = variable(_BY_BIN, "1/Hz", "standard error; infinite if unconstrained")
    psd_systematic: Array = variable(
        _BY_BIN, "1/Hz", "possible bias from the qubit, and from what the bins do not resolve"
    )
    psd_upper_limit: Array = variable(_BY_BIN, "1/Hz", "one-sided 95% upper limit")
    bin_flags: Array = variable(_BY_BIN, "1", "flags of the bin", **flag_attributes(BinFlag))
    probe: Array = probe_variable()
    modulation_frequency: Array = frequency_variable()
    overlap: Array = variable(_BY_PROBE, "1", "estimate of I_Omega; NaN if flagged and left out")
    overlap_stderr: Array = variable(_BY_PROBE, "1", "standard error of the overlap")
    probe_flags: Array = variable(
        _BY_PROBE, "1", "flags of the probe", **flag_attributes(ProbeFlag)
    )
    chi_square: Array = variable("estimator", "1", "weighted sum of squared residuals")
    degrees_of_freedom: Array = variable("estimator", "1", "probes beyond those that the fit needs")
    stderr_source: Array = variable("estimator", "1", "where the error bars come from")

    # Older format versions lack these.
    frequency_prime: Array | None = variable("frequency_prime", "Hz", "centre of the second bin", 3)
    psd_correlation: Array | None = variable(BIN_PAIRS, "1", "correlation of corrected's errors", 2)
    cause: Array | None = variable("cause", "1", "cause of systematic error", 3)
    psd_budget: Array | None = variable(
        "cause frequency", "1/Hz", "corrected's systematic, by cause", 3
    )
    line_frequency: Array | None = variable("line", "Hz", "centre of a narrow line", 4)
    diagnosis: str | None = variable("", "1", "what else is wrong with the counts, a line each", 2)
    calibration: str | None = variable("", "1", "what is known of the qubit, and from where", 2)

    qubit: QubitValues | None = part(QubitValues)
    drive: DriveLine | None = part(DriveLine)
    dephasing: DephasingBins | None = part(DephasingBins)
    points: CurvePoints | None = part(CurvePoints)
    curves: CurveFits | None = part(CurveFits)
    slow_dephasing: SlowDephasing | None = part(SlowDephasing)

    # The lines of `diagnosis` that say what the bins cannot resolve. A fit of a noise model does
    # not repeat them in its warnings. This field is not stored.
    bin_findings: frozenset[str] = frozenset()

    @property
    def kind(self) -> SpectrumKind:
        """Whether the spectrum came from amplitude-noise probes, spin locks alone or decay curves.

        Files do not store this, so it is inferred from the variables that the spectrum has.
        """
        if self.points is not None:
            return SpectrumKind.DECAY_CURVES
        has_amplitude_probe = (self.probe_flags != ProbeFlag.SPIN_LOCK).any()
        if has_amplitude_probe or np.isfinite(self.psd_stderr).any():
            return SpectrumKind.PROBES
        return SpectrumKind.SPIN_LOCKS

    @property
    def has_amplitude(self) -> bool:
        """Whether the amplitude noise was measured. Spin locks and decay curves do not see it."""
        return self.kind is SpectrumKind.PROBES

    @property
    def t1(self) -> float:
        """The qubit's T1 in s. It is infinite if no decay was seen, and NaN if it is unknown."""
        return np.nan if self.qubit is None else self.qubit.t1

    def gain(self) -> Gain | None:
        """The drive's gain (actual over requested Rabi rate), or None if it was not measured."""
        if self.drive is None or self.drive.gain is None:
            return None
        measured = self.drive.gain
        return Gain(measured.linear, measured.compression, measured.full_scale)

    def row(self, estimator: str) -> int:
        """The index on the first axis of `psd`, and of its errors, of one formula's results.

        `estimator` names the formula that gave the spectrum: "linear", "log_ratio" or "corrected".
        """
        return list(self.estimator).index(estimator)

    def findings(self) -> list[str]:
        """The lines of `diagnosis`, each of which names one thing that is wrong with the counts."""
        return (self.diagnosis or "").splitlines()

    def warnings(self) -> list[str]:
        """List the warnings for a user: faulty data, doubtful probes and bins, and a poor fit."""
        return [*self.findings(), *probe_warnings(self), *bin_warnings(self)]

    def first_bins(self, bins: int) -> Self:
        """A copy of the spectrum with only its lowest bins. `bins` is the number to keep."""
        kept = {"frequency": slice(bins), "frequency_prime": slice(bins), "edge": slice(bins + 1)}
        cut = {}
        for name, (dimensions, values, _) in self.variables().items():
            if kept.keys() & dimensions:
                index = tuple(kept.get(dimension, slice(None)) for dimension in dimensions)
                cut[name] = values[index]
        return self.with_values(**cut)

    @classmethod
    @functools.cache
    def _declared(cls) -> dict[str, Declaration]:
        """How each of a spectrum's variables is stored, by name, in the order of the file.

        The variables that a subclass adds come last.
        """
        declared = super()._declared()
        in_order = {name: declared[name] for name in _STORED_ORDER.split()}
        return in_order | declared

    def _after_selection(self) -> Self:
        """The spectrum with its edges and its correlations cut to the bins that a user selected.

        `sel(frequency=…)` leaves all the edges, and all the columns of the correlations.
        """
        spectrum = self._without_padding()
        return spectrum.with_values(edge=self._selected_edges(), **self._selected_correlations())

    def _without_padding(self) -> Self:
        """The spectrum without the empty decay curves and points that pad it to a common size.

        A spectrum has such padding if it was selected from a result of many data sets, in which
        other data sets have more curves or points.
        """
        if self.points is None or self.points.curve is None or self.curves is None:
            return self
        is_own_point = self.points.curve > 0
        if is_own_point.all():
            return self
        is_own_curve = self.curves.sequence != ""
        return self.take("curve", is_own_curve).take("probe", is_own_point)

    def _selected_edges(self) -> Array:
        """The edges of the bins that a user's selection has left, which must have no gaps."""
        position = np.searchsorted(self.edge, self.frequency) - 1
        edge = self.edge[max(position[0], 0) : position[-1] + 2]
        if len(edge) != len(position) + 1 or not _are_centres(self.frequency, edge):
            raise InputError(
                "the spectrum's frequencies are not the centres of neighbouring bins. Select a "
                "range of frequencies with no gaps, and leave the coordinate 'edge' unchanged."
            )
        return edge

    def _selected_correlations(self) -> dict[str, Array]:
        """Cut the matrices of correlations between bins to the frequencies that a user selected.

        Returns them by their names in the dataset, with their columns' coordinate if there is one.
        """
        selected = {}
        if self.frequency_prime is None:
            position = np.searchsorted(self.edge, self.frequency) - 1
        else:
            position = np.flatnonzero(np.isin(self.frequency_prime, self.frequency))
            selected["frequency_prime"] = self.frequency
        values = self._values()
        for name in ("psd_correlation", "dephasing_psd_correlation"):
            if name not in values:
                continue
            columns = position[position < values[name].shape[1]]
            matrix = values[name][:, columns]
            if len(matrix) != len(columns) or (matrix.diagonal() != 1).any():
                raise InputError(
                    f"the correlation matrix '{name}' has lost bins that the spectrum still has. "
                    "Start again from the whole result, select only along 'frequency', and leave "
                    "'frequency_prime', which labels the matrix's columns, unchanged."
                )
            selected[name] = matrix
        return selected

    if not TYPE_CHECKING:  # so that mypy holds qcns's own code to the typed parts

        def __getattr__(self, name: str) -> Any:
            """Look up a variable of a nested group by its name in the dataset, such as `qubit_t1`.

            Programs that were written for earlier releases of qcns read the variables in this way.
            """
            if name not in self._declared() or name in self._variable_fields():
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return self._values().get(name)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class SimulatedSpectrum(Spectrum):
    """A spectrum that was reconstructed from simulated counts, with the true spectrum too."""

    true_psd: Array = variable("frequency", "1/Hz", "true spectrum, averaged over the bin")
    detuning: float = variable("", "rad/s", "static detuning")
    t2: float = variable("", "s", "T2 of the dephasing noise; infinite without it, NaN if unscaled")
    median_ratio: Array = variable("estimator", "1", "median of psd over true_psd")
    median_error: Array = variable("estimator", "1", "median of |psd over true_psd - 1|")
    true_dephasing_psd: Array = variable("frequency", "rad^2/s", "true spectrum of beta_z", 2)


def _are_centres(frequency: Array, edge: Array) -> bool:
    """Whether `frequency` holds the centres of the bins between the `edge`s, linear or log-spaced.

    The first linear bin is half a bin wider than the others, as it reaches down to zero.
    """
    low = edge[:-1]
    high = edge[1:]
    linear = np.where(low > 0, (low + high) / 2, high / 1.5)
    log_spaced = np.sqrt(low * high)
    return any(np.allclose(x, frequency, rtol=1e-9, atol=0) for x in (linear, log_spaced))


def scored_bins(true_psd: Array) -> Array:
    """A mask of the bins in which a reconstructed spectrum is compared with the true one.

    They are the bins whose true level is above zero. The fortieth of all the bins with the highest
    frequencies is left out, as it lies at the edge of the measured band.
    """
    bins = len(true_psd)
    is_inside_band = np.arange(bins) < bins - bins // 40
    return is_inside_band & (true_psd > 0)


def beside_truth(spectrum: Spectrum, simulated: Simulated | Curves) -> SimulatedSpectrum:
    """A spectrum together with the true spectrum of the simulation that gave its counts.

    The medians that compare the two are NaN if no bin holds any amplitude noise.
    """
    settings = simulated.settings
    amplitude_noise = NoiseSpectrum.from_settings(settings.get("amplitude_noise", []))
    true_psd = amplitude_noise.band_average(spectrum.edge)
    scored = scored_bins(true_psd)
    if spectrum.has_amplitude and scored.any():
        ratio = spectrum.psd[:, scored] / true_psd[scored]
    else:
        ratio = np.full((len(spectrum.estimator), 1), np.nan)
    true_dephasing: Any = None
    if spectrum.dephasing is not None:
        true_dephasing = _true_dephasing(simulated, spectrum.edge)
    return SimulatedSpectrum(
        **vars(spectrum.made_with(settings)),
        true_psd=true_psd,
        true_dephasing_psd=true_dephasing,
        detuning=simulated.detuning,
        t2=simulated.t2,
        median_ratio=np.median(ratio, axis=1),
        median_error=np.median(np.abs(ratio - 1), axis=1),
    )


def _true_dephasing(simulated: Simulated | Curves, edge: Array) -> Array:
    """The mean of a simulation's dephasing spectrum in each bin, in rad²/s. `edge` is in Hz."""
    noise = NoiseSpectrum.from_settings(simulated.settings.get("dephasing_noise", []))
    if np.isfinite(simulated.t2):
        noise = noise.with_t2(simulated.t2)
    return Conventions.from_settings(simulated.settings).noise_power * noise.band_average(edge)
