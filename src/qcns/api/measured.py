"""From a lab's files to a result. The functions, the commands and the workflow all come here."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from qcns.api.arguments import sequences_of
from qcns.datasets.checksums import file_digest
from qcns.datasets.netcdf import Source, name_of
from qcns.datasets.points import Points
from qcns.datasets.sequences import Sequences
from qcns.datasets.settings import Settings
from qcns.datasets.spectrum import Spectrum, beside_truth
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError, about, listed
from qcns.filters.sequences import SEQUENCES
from qcns.qubit import STATED_T1_ERROR, ReadoutError
from qcns.readers.curves.files import CurveFiles, only_source, paths_of
from qcns.readers.curves.points import read_curves
from qcns.readers.sheets.counts import probabilities, read_counts
from qcns.readers.waveforms.files import read_tables
from qcns.reconstruction.counted_probes import Measured
from qcns.reconstruction.response import choose_bins

Start = Mapping[str, Sequence[Settings]]  # the components of amplitude_noise and dephasing_noise


@dataclass(frozen=True)
class Task:
    """What is to be done with some counts.

    `probes` is the table that was played. For decay curves it is their sequences, the name of
    their kind, or None. `analysis` holds the keys of the config's `Analysis`. `start` is that of a
    fit, and is None for a spectrum. `doubt` is a warning that makes every probe suspect.
    """

    probes: Waveforms | Sequences | str | None
    analysis: Settings
    start: Start | None
    settings: Settings
    doubt: str = ""

    @classmethod
    def of(
        cls, sources: Sequence[Source], counts: Any, analysis: Settings, start: Start | None
    ) -> Self:
        """Read the probes from their `sources`, and note which files the result comes from."""
        probes: Any = sources[0] if len(sources) == 1 else None
        if isinstance(probes, str) and probes.lower() in SEQUENCES:
            probes = probes.lower()
        elif sources:
            probes = sequences_of(sources) or read_tables(sources)
        is_table = isinstance(probes, Waveforms)
        if is_table and analysis["pulse_ns"]:
            raise InputError("pulse_ns: is for the π pulses of decay curves. Leave it out.")
        if is_table and analysis["t1_wander"] is not None:
            raise InputError("t1_wander: is for decay curves. Leave it out.")
        if not is_table and analysis["bin_width_hz"]:
            raise InputError("bin_width_hz: the bins of decay curves are log-spaced. Leave it out.")
        recorded = {**analysis, **_digests("waveform", sources if is_table else [])}
        recorded |= _digests("count", paths_of(counts))
        if not is_table and probes:
            recorded["sequence"] = probes if isinstance(probes, str) else "cpmg"
        recorded = {key: value for key, value in recorded.items() if value or value == 0}
        if start is not None:
            recorded["fit"] = list(start.get("amplitude_noise", []))
            if "dephasing_noise" in start:
                recorded["fit_dephasing"] = list(start["dephasing_noise"])
        return cls(probes, analysis, start, {"measurement": recorded} if recorded else {})

    def result(self, counts: Any) -> Spectrum:
        """The spectrum of one data set, or the fit to it."""
        if isinstance(self.probes, Waveforms):
            found, simulated = self._of_probes(self.probes, only_source(counts))
        else:
            found, simulated = self._of_curves(counts)
        return found.made_with(simulated.settings if simulated else {}, self.settings)

    def _of_probes(self, played: Waveforms, counts: Any) -> tuple[Spectrum, Any]:
        width = self.analysis["bin_width_hz"] or played.settings.get("plan", {}).get("bin_width_hz")
        top = self.analysis["max_frequency_hz"]
        width, fitted, shown = choose_bins(played.without_checks(), width, top)
        rows = read_counts(counts, self.analysis["select"], played)
        assert rows is not None
        found, simulated = probabilities(rows, played), rows if isinstance(rows, Survival) else None
        found = replace(found, t1=self._t1(played.duration))
        if rates := self.analysis["readout_error"]:
            found = replace(found, readout=_readout(rates), is_readout_partial=_is_partial(rates))
        if self.doubt:
            suspect = np.ones(len(found.survival), bool)
            found = replace(found, warnings=(self.doubt, *found.warnings), inconsistent=suspect)
        with about(
            rows.table.name if not isinstance(rows, Survival) else name_of(counts, "counts")
        ):
            measured = Measured.of(played, found, width, fitted, is_simulated=simulated is not None)
            if self.start is None:
                return measured.spectrum(shown, simulated), simulated
            from qcns.noise_fit.to_probes import fit_noise  # slow to import

            return fit_noise(measured, self.start).first_bins(shown), simulated

    def _of_curves(self, counts: Any) -> tuple[Spectrum, Any]:
        from qcns.coherence.reconstruct import reconstruct_curves  # slow to import
        from qcns.noise_fit.to_curves import fit_noise_to_curves

        select = self.analysis["select"]
        given = self.probes if isinstance(self.probes, Sequences) else None
        files = CurveFiles.read(counts, select.get("bit"), tuple(select))
        length = (self.analysis["pulse_ns"] or 0) / 1e9 or (given.pulse_length if given else 0)
        kind = self.probes if isinstance(self.probes, str) else None
        points = read_curves(files, select, length, given, kind)
        has_t1_curve = not points.sequences.dephases().all()
        knows_true_t1 = bool(files.simulated) and not (self.analysis["t1_us"] or has_t1_curve)
        points = self._with_stated(points, knows_true_t1)
        with about(listed(points.files, 3)):
            if self.start is None:
                found = reconstruct_curves(points).spectrum
            else:
                found = fit_noise_to_curves(points, self.start)
            highest = self.analysis["max_frequency_hz"] or np.inf
            bins = int(np.sum(found.frequency <= highest))
            if not bins:
                raise InputError("the highest frequency is under the first bin's. Raise it.")
        found = found.first_bins(bins)
        assert found.dephasing is not None
        found = found.with_values(band=found.dephasing.band_sentence(found.edge))
        if knows_true_t1:
            note = (
                "In this rehearsal the analysis was handed the true T1, which a lab must measure."
            )
            found = replace(found, calibration=f"{found.calibration} {note}")
        if files.simulated and self.start is None:
            found = beside_truth(found, files.simulated)
        return found, files.simulated

    def _with_stated(self, points: Points, knows_true_t1: bool) -> Points:
        """The points with the stated readout and T1. Only a simulation knows its T1 exactly."""
        if rates := self.analysis["readout_error"]:
            points = replace(points, readout=None if _is_partial(rates) else _readout(rates))
        usual_share = 0.0 if knows_true_t1 else STATED_T1_ERROR
        wander = self.analysis["t1_wander"]
        points = replace(points, t1_wander=usual_share if wander is None else wander)

        durations = points.sequences.duration
        t1 = self._t1(durations[durations > 0].min()) or points.t1
        if t1 is None or t1 == math.inf:
            return points
        stderr_us = self.analysis["t1_stderr_us"]
        stderr = usual_share * t1 if stderr_us is None else stderr_us / 1e6
        return replace(points, t1=t1, t1_stderr=stderr)

    def _t1(self, shortest: float) -> float | None:
        if (t1_us := self.analysis["t1_us"]) and t1_us / 1e6 < shortest / 30:
            raise InputError(f"t1_us: {t1_us:g} leaves nothing of these probes. Give it in µs.")
        return t1_us and t1_us / 1e6


def _readout(rates: Settings) -> ReadoutError:
    return ReadoutError(**{name: rate or 0 for name, rate in rates.items()})


def _is_partial(rates: Settings) -> bool:
    """Whether just one of the two rates is stated, so that the other is unknown."""
    return list(rates.values()).count(None) == 1


def _digests(kind: str, sources: Sequence[Any]) -> dict[str, Any]:
    """The name and the checksum of each source that is a file."""
    digests = [
        {"file": Path(x).name, "sha256": file_digest(Path(x))}
        if isinstance(x, str | os.PathLike) and os.path.isfile(x)  # noqa: PTH113, which never raises
        else None
        for x in sources
    ]
    return {f"{kind}s": next(iter(digests), None), f"{kind}_files": digests * any(digests[1:])}
