"""How far each simulated spectrum of a run is from the true one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.netcdf import ESTIMATORS
from qcns.datasets.records import Record
from qcns.datasets.settings import merged
from qcns.datasets.spectrum import SimulatedSpectrum, scored_bins

DIMENSIONS = ("family", "scenario", "estimator")
MEASURES = ("rms_error", "median_error", "median_bias", "flagged_share")
_BY_CASE = " ".join(DIMENSIONS)


@dataclass(frozen=True, kw_only=True, eq=False)
class ErrorTable(Record):
    """How far the spectra that were reconstructed from simulated data are from the true ones.

    There is an entry for each kind of probe waveform (`family`), each simulated detuning and T2
    (`scenario`), and each formula that estimated the spectrum (`estimator`). It has the RMS and the
    medians of psd/true_psd − 1 over the frequency bins, and the share of bins with a warning flag.
    These are NaN if no bin holds amplitude noise, or if only the dephasing was measured.
    """

    title = "Errors of the simulated spectra"
    family: Array = variable("family", "1", "family of probes", 5)
    scenario: Array = variable("scenario", "1", "name of the scenario", 5)
    estimator: Array = variable("estimator", "1", "estimator of the overlap integral", 5)
    detuning: Array = variable("scenario", "rad/s", "static detuning", 5)
    t2: Array = variable(
        "scenario", "s", "T2 of the dephasing noise; infinite without it, NaN if unscaled", 5
    )
    rms_error: Array = variable(_BY_CASE, "1", "root mean square of psd over true_psd - 1", 5)
    median_error: Array = variable(_BY_CASE, "1", "median of |psd over true_psd - 1|", 5)
    median_bias: Array = variable(_BY_CASE, "1", "median of psd over true_psd - 1", 5)
    flagged_share: Array = variable(_BY_CASE, "1", "share of these bins that have a flag", 5)


def error_table(
    families: Sequence[str],
    scenarios: Sequence[str],
    spectrum_of: Callable[[str, str], SimulatedSpectrum],
) -> ErrorTable:
    """Tabulate how far the spectra from simulated data are from the true ones.

    `families` names the kinds of probe waveform, and `scenarios` names the simulated cases of
    detuning and T2. `spectrum_of(family, scenario)` loads one spectrum, so that only one is in
    memory at a time.
    """
    shape = len(families), len(scenarios), len(ESTIMATORS)
    measures: dict[str, Any] = {name: np.full(shape, np.nan) for name in MEASURES}
    detuning = np.zeros(len(scenarios))
    t2 = np.zeros(len(scenarios))
    settings: dict[str, Any] = {}
    for row, family in enumerate(families):
        for column, scenario in enumerate(scenarios):
            spectrum = spectrum_of(family, scenario)
            for name, values in _measures_of(spectrum).items():
                measures[name][row, column] = values
            detuning[column] = spectrum.detuning
            t2[column] = spectrum.t2
            settings = merged(settings, _settings_among_families(spectrum, family))
    return ErrorTable(
        settings=settings,
        family=np.array(families, str),
        scenario=np.array(scenarios, str),
        estimator=np.array(ESTIMATORS),
        detuning=detuning,
        t2=t2,
        **measures,
    )


def _measures_of(spectrum: SimulatedSpectrum) -> dict[str, Array]:
    """The RMS and median relative errors of a simulated `spectrum` against the true one, by name.

    The share of its bins with a warning flag is given too. Each entry has a value for each formula
    that estimated the spectrum. The result is empty if no bin can be compared with the truth.
    """
    scored = scored_bins(spectrum.true_psd) & spectrum.has_amplitude
    if not scored.any():
        return {}
    error = spectrum.psd[:, scored] / spectrum.true_psd[scored] - 1
    return {
        "rms_error": np.sqrt(np.mean(error**2, axis=1)),
        "median_error": np.median(np.abs(error), axis=1),
        "median_bias": np.median(error, axis=1),
        "flagged_share": np.mean(spectrum.bin_flags[:, scored] != 0, axis=1),
    }


def _settings_among_families(spectrum: SimulatedSpectrum, family: str) -> dict[str, Any]:
    """The settings that made a `spectrum`, in a form that can be merged with other spectra's.

    `family` names the spectrum's set of probe waveforms. If those came from a user's file, its name
    and checksum move to the key `probes.files.<family>`, so that merging does not overwrite them.
    """
    probes = dict(spectrum.settings.get("probes", {}))
    if "file" in probes:
        own_file = {"file": probes.pop("file"), "sha256": probes.pop("sha256")}
        probes["files"] = {family: own_file}
    return {**spectrum.settings, "probes": probes}
