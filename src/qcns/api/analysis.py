"""`qcns.reconstruct` and `qcns.fit`, which turn counts into a spectrum or a noise model."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray

from qcns.api.arguments import Noise, Tables, components_of, readout_of, tables_of
from qcns.api.data_sets import analyse
from qcns.api.display import as_dataset
from qcns.api.measured import Start, Task
from qcns.api.outputs import warnings_of
from qcns.config.analysis import Analysis
from qcns.config.loading import checked_arguments
from qcns.config.options import Resources
from qcns.datasets.flags import BinFlag
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.spectrum_warnings import largest_cause
from qcns.datasets.survey import Survey
from qcns.errors import InputError, warn
from qcns.filters.sequences import SEQUENCES


def reconstruct(
    probes: "Tables | None" = None,
    counts: Any = None,
    *,
    readout_error: Mapping[str, float] | None = None,
    survived_as_lost: float | None = None,
    lost_as_survived: float | None = None,
    t1_us: float | None = None,
    bin_width_hz: float | None = None,
    max_frequency_hz: float | None = None,
    select: Mapping[str, Any] | None = None,
    pulse_ns: float | None = None,
    t1_stderr_us: float | None = None,
    t1_wander: float | None = None,
    by: str | Sequence[str] | None = None,
    cores: int | None = None,
) -> xarray.Dataset:
    """Estimate a qubit's noise spectrum from measured counts.

    Drive waveforms (probes) give the noise of the drive's amplitude. Decay curves, such as Ramsey,
    echo or CPMG, give the dephasing noise.

    Args:
        probes: The waveform table that was played or its path, or a list of them. For decay
            curves, leave it out, or give the kind of sequence or the result of `sequences`.
        counts: A file, a DataFrame, a dataset such as `simulate` gives, count dictionaries in the
            order of the exported counts.csv, or a Qiskit result. Decay curves may be a list of
            files or tables. Each may come with keys that say what it holds and in which columns,
            as in {"file": "t1.hdf5", "sequence": "t1", "duration": "x0"}.
        readout_error: The chances `survived_as_lost` (+ read as −) and `lost_as_survived` (− read
            as +), as a mapping. They may be given as keywords instead. One left out is unknown.
        t1_us: T1 in µs, if the counts have no measurements without a drive, and no T1 curve.
        bin_width_hz: The width of a frequency bin. The default is the one given to `plan`, or 1/T
            for probes of length T.
        max_frequency_hz: The centre of the last bin. The default is the top probe's frequency.
        select: Use only the rows with these values in these columns, as in {"qubit": "q0"}.
        pulse_ns: For decay curves, the length of a π pulse in ns. The default is ideal pulses.
        t1_stderr_us: For decay curves, the error of `t1_us`. The default is a tenth of it.
        t1_wander: For decay curves, the share by which T1 may differ from one curve to the next.
            The default is 0.1.
        by: Columns whose values tell data sets apart. Each becomes a dimension of the result, and
            `failure` says why a data set has no result.
        cores: The most cores to use. The default is all, or those that a cluster's scheduler gave.

    Returns:
        `psd(estimator, frequency)`, two-sided in 1/Hz, with `psd_stderr`, `psd_systematic` and
        `bin_flags`, which mark doubtful bins; the qubit's fitted properties; and any
        `dephasing_psd` in rad²/s. Each estimator is one formula for the spectrum, and the one to
        quote is "corrected". Decay curves add `qubit_t1`, and from a fit of each curve alone its
        `decay_time`, `decay_exponent`, and the frequencies of its oscillations, `fringe_frequency`
        and `tone_frequency(curve, tone)`.

    >>> import qcns
    >>> table = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=10)
    >>> noise = [{"model": "flat", "level_per_hz": 1e-10, "cutoff_mhz": 2}]
    >>> counts = qcns.simulate(table, amplitude_noise=noise, qubit={"t1_us": 20}, realizations=64)
    >>> print(f"{qcns.reconstruct(table, counts).psd.sel(estimator='corrected').median():.1e}")
    1.0e-10
    """
    probes, counts = _probes_and_counts(probes, counts)
    options = {
        "readout_error": readout_of(readout_error, survived_as_lost, lost_as_survived),
        "t1_us": t1_us,
        "t1_stderr_us": t1_stderr_us,
        "t1_wander": t1_wander,
        "bin_width_hz": bin_width_hz,
        "max_frequency_hz": max_frequency_hz,
        "select": select,
        "by": by,
        "pulse_ns": pulse_ns,
    }
    result = _analyse_and_warn(probes, counts, options, cores, start=None)
    if isinstance(result, Spectrum):
        flags_of_best_estimator = result.bin_flags[-1]
        if (flags_of_best_estimator & BinFlag.SYSTEMATIC).any():
            warn(f"{result.calibration} {largest_cause(result)}")
    return as_dataset(result)


def fit(
    probes: "Tables | None" = None,
    counts: Any = None,
    *,
    amplitude_noise: "Noise | None" = None,
    dephasing_noise: "Noise | None" = None,
    readout_error: Mapping[str, float] | None = None,
    survived_as_lost: float | None = None,
    lost_as_survived: float | None = None,
    t1_us: float | None = None,
    bin_width_hz: float | None = None,
    max_frequency_hz: float | None = None,
    select: Mapping[str, Any] | None = None,
    pulse_ns: float | None = None,
    t1_stderr_us: float | None = None,
    t1_wander: float | None = None,
    by: str | Sequence[str] | None = None,
    cores: int | None = None,
) -> xarray.Dataset:
    """Fit the parameters of noise models directly to the counts of probes, or to decay curves.

    Args:
        probes, counts: The drive waveforms or pulse sequences that were played, and the measured
            data. They are as for `reconstruct`, and so are the other keywords.
        amplitude_noise: A first guess, as a list of the spectrum's terms, like `noise` below.
            Levels, exponents, centres and widths are fitted. Cutoffs, reference frequencies and
            any keys under `fixed` stay. If it is None, qcns proposes a model.
        dephasing_noise: The same for the dephasing, from decay curves or spin locks, in rad²/s.

    Returns:
        All that `reconstruct` returns, and `value(parameter)` with `stderr`, `systematic` and
        `determined` (whether the data fix it), in the units that the parameters' names give; the
        `verdict` on how well the model fits; and the model's spectrum `model_psd` in 1/Hz.
        `simulate` takes this result as its `amplitude_noise`.

    >>> import qcns
    >>> table = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=10)
    >>> noise = [{"model": "flat", "level_per_hz": 1e-10, "cutoff_mhz": 2}]
    >>> counts = qcns.simulate(table, amplitude_noise=noise, shots=10**6, realizations=64)
    >>> level = qcns.fit(table, counts).value.sel(parameter="amplitude_noise[0].level_per_hz")
    >>> print(f"{level:.1e}")
    1.0e-10
    """
    start = {}
    if amplitude_noise is not None:
        start["amplitude_noise"] = components_of(amplitude_noise, "amplitude_noise", is_start=True)
    if dephasing_noise is not None:
        start["dephasing_noise"] = components_of(dephasing_noise, "dephasing_noise", is_start=True)
    probes, counts = _probes_and_counts(probes, counts)
    options = {
        "readout_error": readout_of(readout_error, survived_as_lost, lost_as_survived),
        "t1_us": t1_us,
        "t1_stderr_us": t1_stderr_us,
        "t1_wander": t1_wander,
        "bin_width_hz": bin_width_hz,
        "max_frequency_hz": max_frequency_hz,
        "select": select,
        "by": by,
        "pulse_ns": pulse_ns,
    }
    return as_dataset(_analyse_and_warn(probes, counts, options, cores, start))


def _probes_and_counts(probes: Any, counts: Any) -> tuple[Any, Any]:
    """Sort the first two arguments of `reconstruct` or `fit` into (what was played, the data).

    Decay curves need no table of drive waveforms, so a single argument, as in
    `reconstruct("t1.csv")`, is the measured data. The first of the pair is then None.
    """
    if counts is not None:
        return probes, counts
    is_name_of_sequence = isinstance(probes, str) and probes in SEQUENCES
    if probes is None or is_name_of_sequence:
        raise InputError("counts: is missing. Give the files or the tables that were measured.")
    return None, probes


def _analyse_and_warn(
    probes: "Tables | None",
    counts: Any,
    options: Mapping[str, Any],
    cores: int | None,
    start: Start | None,
) -> Spectrum | Survey:
    """Estimate a noise spectrum or fit a noise model, and issue the result's warnings.

    `probes` are the drive waveforms or pulse sequences that were played, and `counts` are the
    measured data. `options` holds the user's other keywords, which are checked here, and `cores`
    limits the processor cores. `start` is the starting noise model of a fit. If it is None, the
    result is a spectrum.
    """
    analysis = checked_arguments(Analysis, options)
    resources = checked_arguments(Resources, {"cores": cores})
    sources = [] if probes is None else tables_of(probes)
    task = Task.of(sources, counts, analysis.model_dump(), start)
    result = analyse(task, counts, resources.cores)
    for warning in warnings_of(result):
        warn(warning)
    return result
