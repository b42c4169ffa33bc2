"""From a lab's files to a spectrum or a fitted noise model.

`qcns.reconstruct`, `qcns.fit`, their commands and the config's `measurements` all come here.
`Task.of` reads the probes and checks the options. `Task.result` then takes one data set along one
of two paths:

- Counts of waveforms: choose the bins, read the survival probabilities, add the T1 and the readout
  that the user stated, and solve for the bins or fit a noise model.
- Decay curves: read the points, add the stated T1 and readout, reconstruct the dephasing or fit a
  noise model, and keep the bins up to the highest frequency that was asked for.

Counts from `qcns.simulate` take the same paths, and their spectrum also gets the true one.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qcns.api.arguments import sequences_of
from qcns.api.provenance import measurement_settings
from qcns.datasets.netcdf import Source, name_of
from qcns.datasets.points import Points
from qcns.datasets.probabilities import Probabilities
from qcns.datasets.sequences import Sequences
from qcns.datasets.settings import Settings
from qcns.datasets.spectrum import Spectrum, beside_truth
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError, about, listed
from qcns.filters.sequences import SEQUENCES
from qcns.qubit import STATED_T1_ERROR, ReadoutError
from qcns.readers.curves.files import CurveFiles, only_source
from qcns.readers.curves.points import read_curves
from qcns.readers.sheets.counts import probabilities, read_counts
from qcns.readers.waveforms.files import read_tables
from qcns.reconstruction.counted_probes import CountedProbes
from qcns.reconstruction.response import choose_bins

# The starting model of a fit: the components under "amplitude_noise" and "dephasing_noise".
Start = Mapping[str, Sequence[Settings]]

# A probe that lasts this many T1 keeps exp(−30) of its signal, so such a T1 has the wrong unit.
_MOST_T1_PER_PROBE = 30
_MOST_FILES_NAMED = 3  # at the start of an error message
_TRUE_T1_NOTE = "In this rehearsal the analysis was handed the true T1, which a lab must measure."


@dataclass(frozen=True)
class Task:
    """A noise analysis that is ready to run on counts: what was played, and the user's options.

    Attributes:
        probes: The waveforms that were played. For decay curves it is their sequences, the name
            of their kind such as "cpmg", or None if the curves' files name their own sequences.
        analysis: The user's options, with the keys of the config's `Analysis`.
        start: The starting model of a fit. If it is None, the result is a spectrum.
        settings: What the result records about its options and its input files.
        probe_warning: A warning that other waveforms may have been played. If it is not empty,
            the result marks the data of every waveform as doubtful.
    """

    probes: Waveforms | Sequences | str | None
    analysis: Settings
    start: Start | None
    settings: Settings
    probe_warning: str = ""

    @classmethod
    def of(
        cls, sources: Sequence[Source], counts: Any, analysis: Settings, start: Start | None
    ) -> Self:
        """Prepare a noise analysis: read what was played, and check that the options suit it.

        `sources` hold the drive waveforms or pulse sequences, and `analysis` holds the user's
        options. `start` is the first guess of a noise model to fit, or None to estimate a spectrum.
        The files of the measured `counts` are only noted here, with their checksums. `result` reads
        them.
        """
        probes = _read_probes(sources)
        _refuse_unsuitable_options(probes, analysis)
        settings = measurement_settings(probes, sources, counts, analysis, start)
        return cls(probes, analysis, start, settings)

    def result(self, counts: Any) -> Spectrum:
        """Turn the measured `counts` of one data set into a noise spectrum.

        If this analysis was given a starting noise model, the result is that model, fitted: a
        `Fit`.
        """
        if isinstance(self.probes, Waveforms):
            result = self._analyse_waveforms(self.probes, only_source(counts))
        else:
            result = self._analyse_curves(counts)
        return result.made_with(self.settings)

    # Counts of waveforms

    def _analyse_waveforms(self, played: Waveforms, counts: Any) -> Spectrum:
        """The spectrum or the fitted noise model, from the counts of the `played` waveforms."""
        bin_width, fitted_bins, shown_bins = self._choose_bins(played)

        rows = read_counts(counts, self.analysis["select"], played)
        assert rows is not None
        if isinstance(rows, Survival):
            simulated = rows
            counts_name = name_of(counts, "counts")
        else:
            simulated = None
            counts_name = rows.table.name
        survival = probabilities(rows, played)
        survival = self._survival_with_stated_qubit(survival, played.duration)
        if self.probe_warning:
            survival = _with_all_probes_flagged(survival, self.probe_warning)

        with about(counts_name):
            is_simulated = simulated is not None
            measured = CountedProbes.of(
                played, survival, bin_width, fitted_bins, is_simulated=is_simulated
            )
            result: Spectrum
            if self.start is None:
                result = measured.spectrum(shown_bins, simulated)
            else:
                from qcns.noise_fit.to_probes import fit_noise  # slow to import

                result = fit_noise(measured, self.start).first_bins(shown_bins)
        if simulated is not None:
            result = result.made_with(simulated.settings)
        return result

    def _choose_bins(self, played: Waveforms) -> tuple[float, int, int]:
        """Choose the frequency bins of the spectrum that the `played` waveforms measure.

        Returns the width of a bin in Hz, the number of bins to fit, and the number to show. The
        width is the user's, or else the one given to `qcns plan`, or else 1/T for waveforms of
        length T.
        """
        plan = played.settings.get("plan", {})
        bin_width = self.analysis["bin_width_hz"] or plan.get("bin_width_hz")
        return choose_bins(played.without_checks(), bin_width, self.analysis["max_frequency_hz"])

    def _survival_with_stated_qubit(
        self, survival: Probabilities, duration: float
    ) -> Probabilities:
        """Return the measured probabilities, `survival`, with the user's T1 and readout errors.

        The analysis later corrects for those. `duration` is the length of a drive waveform in s,
        and serves to catch a T1 in the wrong unit.
        """
        survival = replace(survival, t1=self._stated_t1(duration))
        rates = self.analysis["readout_error"]
        if not rates:
            return survival
        return replace(
            survival, readout=_readout_error(rates), is_readout_partial=_has_one_rate_only(rates)
        )

    # Decay curves

    def _analyse_curves(self, counts: Any) -> Spectrum:
        """The dephasing spectrum or the fitted noise model, from decay curves."""
        from qcns.coherence.reconstruct import reconstruct_curves  # slow to import
        from qcns.noise_fit.to_curves import fit_noise_to_curves

        select = self.analysis["select"]
        files = CurveFiles.read(counts, select.get("bit"), tuple(select))
        points = self._read_points(files)

        simulated = files.simulated
        has_t1_curve = not points.sequences.dephases().all()
        has_own_t1 = has_t1_curve or self.analysis["t1_us"] is not None
        uses_true_t1 = simulated is not None and not has_own_t1
        points = self._points_with_stated_readout(points)
        points = self._points_with_stated_t1(points, uses_true_t1)

        with about(listed(points.files, _MOST_FILES_NAMED)):
            if self.start is None:
                result = reconstruct_curves(points).spectrum
            else:
                result = fit_noise_to_curves(points, self.start)
            shown_bins = self._count_shown_bins(result)
        result = result.first_bins(shown_bins)
        assert result.dephasing is not None
        result = result.with_values(band=result.dephasing.band_sentence(result.edge))

        if simulated is None:
            return result
        if uses_true_t1:
            result = replace(result, calibration=f"{result.calibration} {_TRUE_T1_NOTE}")
        if self.start is None:
            result = beside_truth(result, simulated)
        return result.made_with(simulated.settings)

    def _read_points(self, files: CurveFiles) -> Points:
        """Read the data points of decay curves from `files`, each with its pulse sequence.

        Any sequences, kind of sequence or π-pulse length that the user gave are passed to the
        reader.
        """
        sequences = self.probes if isinstance(self.probes, Sequences) else None
        sequence_name = self.probes if isinstance(self.probes, str) else None
        if self.analysis["pulse_ns"]:
            pulse_length = self.analysis["pulse_ns"] / 1e9
        elif sequences is not None:
            pulse_length = sequences.pulse_length
        else:
            pulse_length = 0  # ideal pulses
        return read_curves(files, self.analysis["select"], pulse_length, sequences, sequence_name)

    def _points_with_stated_readout(self, points: Points) -> Points:
        """Return the data `points` of decay curves, with the user's readout error rates added.

        There are two rates: + read as −, and − read as +. If the user stated only one, both count
        as unknown.
        """
        rates = self.analysis["readout_error"]
        if not rates:
            return points
        if _has_one_rate_only(rates):
            return replace(points, readout=None)
        return replace(points, readout=_readout_error(rates))

    def _points_with_stated_t1(self, points: Points, uses_true_t1: bool) -> Points:
        """Return the data `points` of decay curves, with T1, its error and its drift added.

        The drift is the share by which T1 may differ from one curve to the next. Unless the user
        stated them, the error and the drift are a tenth of T1. With `uses_true_t1`, the data are
        simulated and T1 is known exactly, so both default to zero.
        """
        default_share = 0.0 if uses_true_t1 else STATED_T1_ERROR
        wander = self.analysis["t1_wander"]
        if wander is None:
            wander = default_share
        points = replace(points, t1_wander=wander)

        durations = points.sequences.duration
        shortest = durations[durations > 0].min()
        t1 = self._stated_t1(shortest) or points.t1
        if t1 is None or t1 == math.inf:
            return points
        stderr_us = self.analysis["t1_stderr_us"]
        stderr = default_share * t1 if stderr_us is None else stderr_us / 1e6
        return replace(points, t1=t1, t1_stderr=stderr)

    def _count_shown_bins(self, spectrum: Spectrum) -> int:
        """How many of a spectrum's frequency bins to keep, for the user's `max_frequency_hz`.

        They are the bins whose centres are at or below that frequency. It is an error if none is.
        """
        highest = self.analysis["max_frequency_hz"] or np.inf
        bins = int(np.count_nonzero(spectrum.frequency <= highest))
        if bins == 0:
            raise InputError(
                "the highest frequency that was asked for is below the centre of the spectrum's "
                "first bin, so no bin is left. Raise max_frequency_hz."
            )
        return bins

    # Both paths

    def _stated_t1(self, shortest_duration: float) -> float | None:
        """The T1 in s that the user stated, or None.

        `shortest_duration` is the length in s of the shortest waveform or sequence that was played.
        A T1 under a thirtieth of that is refused, as it must be in the wrong unit.
        """
        t1_us = self.analysis["t1_us"]
        if t1_us is None:
            return None
        t1: float = t1_us / 1e6
        if t1 < shortest_duration / _MOST_T1_PER_PROBE:
            raise InputError(
                f"t1_us: {t1_us:g} leaves nothing of the signal, as that T1 is far shorter than "
                "the probes. It probably has the wrong unit. Give it in µs."
            )
        return t1


def _read_probes(sources: Sequence[Source]) -> Waveforms | Sequences | str | None:
    """Read what was played on the qubit: a table of drive waveforms, or of π-pulse sequences.

    `sources` are files or datasets. A lone name of a kind of sequence, such as "cpmg", is returned
    as that name. With no `sources`, the answer is None.
    """
    if not sources:
        return None
    first = sources[0]
    if len(sources) == 1 and isinstance(first, str) and first.lower() in SEQUENCES:
        return first.lower()
    return sequences_of(sources) or read_tables(sources)


def _refuse_unsuitable_options(
    probes: Waveforms | Sequences | str | None, analysis: Settings
) -> None:
    """Raise an `InputError` if one of the user's options, `analysis`, does not suit the data.

    `probes` is what was played: drive waveforms, or else the pulse sequences of decay curves.
    `pulse_ns` and `t1_wander` are only for decay curves, and `bin_width_hz` is only for waveforms.
    """
    if isinstance(probes, Waveforms):
        if analysis["pulse_ns"]:
            raise InputError(
                "pulse_ns: is for the π pulses of decay curves, but these probes are waveforms. "
                "Leave it out."
            )
        if analysis["t1_wander"] is not None:
            raise InputError(
                "t1_wander: is for decay curves, as it says how much T1 differs between them. But "
                "these data are from drive waveforms. Leave it out."
            )
    elif analysis["bin_width_hz"]:
        raise InputError(
            "bin_width_hz: the bins of decay curves are log-spaced, so they have no single width "
            "to set. Leave this option out."
        )


def _with_all_probes_flagged(survival: Probabilities, warning: str) -> Probabilities:
    """A copy of the measured probabilities, `survival`, with every waveform's marked as doubtful.

    This is for counts that may come from other waveforms than the analysis assumes. `warning` says
    so to the user, and goes before the other warnings.
    """
    every_probe = np.ones(len(survival.survival), bool)
    return replace(survival, warnings=(warning, *survival.warnings), inconsistent=every_probe)


def _readout_error(rates: Settings) -> ReadoutError:
    """A `ReadoutError` from the user's two `rates`. A rate that is None becomes 0.

    `survived_as_lost` is the chance that + is read as −, and `lost_as_survived` is the reverse.
    """
    return ReadoutError(**{name: rate or 0 for name, rate in rates.items()})


def _has_one_rate_only(rates: Settings) -> bool:
    """Whether a user stated just one of the two readout error rates, so the other is unknown."""
    return list(rates.values()).count(None) == 1
