"""The spectrum of a lab's own counts, and a model fitted to them."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from qcns.api.arguments import sequences_of
from qcns.config.measurements import file_digest
from qcns.config.schema import Analysis
from qcns.datasets.atomic import write_text
from qcns.datasets.fit import Fit
from qcns.datasets.netcdf import Source, name_of
from qcns.datasets.probabilities import Probabilities
from qcns.datasets.sequences import SEQUENCE_FAMILIES, Curves, Sequences
from qcns.datasets.settings import Settings, merged
from qcns.datasets.spectrum import Spectrum, beside_truth
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError, about
from qcns.limits import MOST_BINS
from qcns.qubit import ReadoutError
from qcns.readers.counts import probabilities, read_counts
from qcns.readers.curves import read_curves
from qcns.readers.waveforms import read_tables
from qcns.reconstruction.gain import MeasuredGain, as_seen
from qcns.reconstruction.reconstruct import reconstruct
from qcns.reconstruction.response import Response, bin_response

S = TypeVar("S", bound=Spectrum)

_MOST_FILTER_VALUES = 2e7  # probes times the multiples of 1/T up to the last bin


@dataclass(frozen=True)
class Measured:
    """Counts that have been checked against their waveforms, which are as the qubit saw them.

    `shown` is the number of bins to report, and `identity` is that of the probes that were played.
    """

    name: str
    waveforms: Waveforms
    response: Response
    probabilities: Probabilities
    shown: int
    simulated: Survival | None
    gain: MeasuredGain | None
    identity: str

    def spectrum(self) -> Spectrum:
        """With the truth beside it, if the counts were simulated."""
        with about(self.name):
            spectrum = reconstruct(self.response, self.probabilities, self.gain)
        spectrum = spectrum.first_bins(self.shown)
        if self.simulated and "amplitude_noise" in self.simulated.settings:
            return beside_truth(spectrum, self.simulated)
        return spectrum

    def fit(self, start: Mapping[str, Sequence[Settings]]) -> Fit:
        """Fit these noise components, or propose some if there are none."""
        from qcns.reconstruction.fitting import fit_noise  # a spectrum needs no SciPy

        with about(self.name):
            fit = fit_noise(self.waveforms, self.response, self.probabilities, self.gain, start)
        return fit.first_bins(self.shown).made_with(_recorded_start(start))


@dataclass(frozen=True)
class MeasuredCurves:
    """The same for decay curves. `top` is the highest frequency to report, in Hz."""

    name: str
    sequences: Sequences
    probabilities: Probabilities
    top: float | None
    simulated: Curves | None

    def spectrum(self) -> Spectrum:
        from qcns.reconstruction.curves import reconstruct_curves  # SciPy is slow to import

        with about(self.name):
            spectrum = self._shown(reconstruct_curves(self.sequences, self.probabilities)[0])
        return beside_truth(spectrum, self.simulated) if self.simulated else spectrum

    def fit(self, start: Mapping[str, Sequence[Settings]]) -> Fit:
        from qcns.reconstruction.fitting import fit_curves

        with about(self.name):
            fit = self._shown(fit_curves(self.sequences, self.probabilities, start))
        return fit.made_with(_recorded_start(start))

    def _shown(self, spectrum: S) -> S:
        if not (bins := int(np.sum(spectrum.frequency <= (self.top or np.inf)))):
            raise InputError("the highest frequency is under the first bin's. Raise it.")
        spectrum = spectrum.first_bins(bins)
        return replace(spectrum, band=spectrum.dephasing_band())


def _recorded_start(start: Mapping[str, Sequence[Settings]]) -> Settings:
    recorded = {"fit": list(start.get("amplitude_noise", []))}
    if "dephasing_noise" in start:
        recorded["fit_dephasing"] = list(start["dephasing_noise"])
    return {"measurement": recorded}


def measure(
    sources: Sequence[Source], counts: Any, analysis: Settings
) -> Measured | MeasuredCurves:
    """Read the files or datasets. `analysis` holds the keys of the config's `Analysis`.

    For decay curves, the one source is the name of their family, or a dataset of sequences.
    """
    is_named = len(sources) == 1 and isinstance(sources[0], str) and sources[0] in SEQUENCE_FAMILIES
    given = sequences_of(sources[0]) if len(sources) == 1 and not is_named else None
    if is_named or given:
        return _measure_curves(given, counts, analysis)
    if analysis["pulse_ns"]:
        raise InputError("pulse_ns: is for the π pulses of decay curves. Leave it out.")
    waveforms = read_tables(sources)
    width = analysis["bin_width_hz"] or waveforms.settings.get("plan", {}).get("bin_width_hz")
    width, fitted, shown = _bins(waveforms.without_checks(), width, analysis["max_frequency_hz"])
    rows = read_counts(counts, analysis["select"], waveforms)
    assert rows is not None
    found = _with_stated(probabilities(rows, waveforms), analysis, waveforms.duration)
    simulated = rows if isinstance(rows, Survival) else None
    with about(name := name_of(counts, "counts")):
        seen, gain = as_seen(waveforms, found)
    settings = _provenance(sources, counts, analysis, simulated)
    response = bin_response(seen, width, fitted).made_with(settings)
    return Measured(name, seen, response, found, shown, simulated, gain, waveforms.identity())


def _measure_curves(given: Sequences | None, counts: Any, analysis: Settings) -> MeasuredCurves:
    if analysis["bin_width_hz"]:
        raise InputError("bin_width_hz: the bins of decay curves are log-spaced. Leave it out.")
    length = (analysis["pulse_ns"] or 0) / 1e9 or (given.pulse_length if given else 0)
    sequences, found, simulated = read_curves(counts, analysis["select"], length, given)
    found = _with_stated(found, analysis, sequences.duration.min())
    t1_us = simulated and simulated.settings.get("qubit", {}).get("t1_us")
    if simulated and not found.t1:  # a simulation knows it, as its reference rows do for probes
        found = replace(found, t1=(t1_us or math.inf) / 1e6)
    settings = _provenance([None], counts, {**analysis, "sequence": "cpmg"}, simulated)
    top = analysis["max_frequency_hz"]
    return MeasuredCurves(
        name_of(counts, "counts"), sequences.made_with(settings), found, top, simulated
    )


def _with_stated(found: Probabilities, analysis: Settings, shortest: float) -> Probabilities:
    if analysis["readout_error"]:
        found = replace(found, readout=ReadoutError(**analysis["readout_error"]))
    if t1_us := analysis["t1_us"]:
        if t1_us / 1e6 < shortest / 30:
            raise InputError(f"t1_us: {t1_us:g} leaves nothing of these probes. Give it in µs.")
        found = replace(found, t1=t1_us / 1e6)
    return found


def _provenance(
    sources: Sequence[Any], counts: Any, analysis: Settings, simulated: Survival | Curves | None
) -> Settings:
    digests = [_digest(source) for source in sources]
    files: dict[str, Any] = {"waveforms": digests[0], "counts": _digest(counts)}
    if any(digests[1:]):
        files["waveform_files"] = digests
    recorded = {key: value for key, value in {**analysis, **files}.items() if value}
    return merged(
        simulated.settings if simulated else {}, {"measurement": recorded} if recorded else {}
    )


def measure_listed(
    name: str, listed: Settings, family_table: Sequence[str], notes: Path
) -> Measured | MeasuredCurves:
    """A measurement of the config. Its waveforms are a file, or the table of a family in this run.

    A family follows the config, so the folder `notes` keeps the identity of the probes to which
    these counts were first fitted.
    """
    counts, analysis = Path(listed["counts"]), {key: listed[key] for key in Analysis.model_fields}
    measured = measure(
        family_table or [listed["sequence"] or Path(listed["waveforms"])], counts, analysis
    )
    if not family_table or isinstance(measured, MeasuredCurves):
        return measured
    note = notes / f"{name}-{file_digest(counts)[:16]}.txt"
    if not note.exists():
        write_text(note, measured.identity)
    elif note.read_text("utf-8") != measured.identity:
        warning = (
            f"the {listed['waveforms']} probes have changed since these counts were first fitted "
            "to them, so this result is wrong unless the new ones were played. Name the exported "
            f"waveforms.nc in measurements.{name}.waveforms; or, if it is right, delete {note}"
        )
        found = measured.probabilities
        suspect = np.ones(len(found.survival), bool)
        found = replace(found, warnings=(warning, *found.warnings), inconsistent=suspect)
        return replace(measured, probabilities=found)
    return measured


def _digest(source: Any) -> dict[str, str] | None:
    if not isinstance(source, str | os.PathLike):
        return None
    return {"file": Path(source).name, "sha256": file_digest(Path(source))}


def _bins(
    waveforms: Waveforms, bin_width: float | None, max_frequency: float | None
) -> tuple[float, int, int]:
    """The width in Hz, which is 1/T unless given, and the numbers of bins to fit and to show."""
    width, nyquist = bin_width or 1 / waveforms.duration, 0.5 / waveforms.dt
    for name, value in (("bin width", bin_width), ("highest frequency", max_frequency)):
        if value and value > nyquist * (1 + 1e-9):
            raise InputError(
                f"the {name}, {value:g} Hz, is past the waveforms' Nyquist frequency of "
                f"{nyquist:g} Hz. Lower it."
            )
    reached = max(1, math.ceil(_reach(waveforms) / width - 0.5 + 1e-6))
    shown = math.floor(max_frequency / width + 1e-6) if max_frequency else reached
    if shown < 1:
        raise InputError(f"the highest frequency is under the first bin's, {width:g} Hz. Raise it.")
    # Noise above the last bin shown must have bins of its own, or it would be laid on the others.
    fitted = max(shown, reached)
    if fitted > MOST_BINS:
        raise InputError(
            f"bins of {width:g} Hz make {fitted:,}, and the limit is {MOST_BINS:,}. Widen them, "
            "and check that the width is in Hz."
        )
    if len(waveforms.probe) * fitted * width * waveforms.duration > _MOST_FILTER_VALUES:
        raise InputError(
            f"the probes times the highest frequency times T is over {_MOST_FILTER_VALUES:,.0f}. "
            "Use fewer or shorter probes."
        )
    return width, fitted, shown


def _reach(waveforms: Waveforms) -> float:
    """The frequency in Hz under which every probe has its peak and most of its power."""
    quartiles = []
    for samples in waveforms.rabi_rate:
        power = np.cumsum(np.abs(np.fft.rfft(samples)) ** 2)
        quartiles.append(np.searchsorted(power, 0.75 * power[-1]))
    return float(max(waveforms.modulation_frequency.max(), max(quartiles) / waveforms.duration))
