"""The spectrum of a lab's own counts."""

import hashlib
import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from qcns.design.waveforms import Waveforms
from qcns.errors import InputError
from qcns.lab.counts import Counts, read_counts
from qcns.lab.waveform_files import read_waveforms
from qcns.reconstruction.flags import BinFlag, flag_names
from qcns.reconstruction.measurement import ReadoutError
from qcns.reconstruction.reconstruct import reconstruct
from qcns.reconstruction.response import bin_response
from qcns.reconstruction.spectrum import Spectrum
from qcns.storage.atomic import write_text
from qcns.storage.settings import Settings

MOST_BINS = 20_000


def reconstruct_files(
    waveforms: Path, counts: Path, choices: Settings
) -> tuple[Spectrum, Settings]:
    """The spectrum and its provenance. `choices` are the other keys of a config's measurement."""
    readout = ReadoutError(**choices["readout_error"])
    rows = read_counts(counts)  # first, as it is the quicker to read and the likelier to be wrong
    bins = choices["bin_width_hz"], choices["max_frequency_hz"]
    spectrum = measured_spectrum(read_waveforms(waveforms), rows, readout, *bins)
    files = {
        key: {"file": path.name, "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
        for key, path in (("waveforms", waveforms), ("counts", counts))
    }
    return spectrum, {"measurement": {**choices, **files}}


def measured_spectrum(
    waveforms: Waveforms,
    counts: Counts,
    readout: ReadoutError,
    bin_width: float | None = None,
    max_frequency: float | None = None,
) -> Spectrum:
    """Bins are `bin_width` Hz wide, or 1/T, and centred up to `max_frequency`, or the top probe."""
    measurement = counts.measurement(waveforms.probe).corrected(readout)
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
    return reconstruct(bin_response(waveforms, width, fitted), measurement).first_bins(shown)


def output_paths(out: Path, inputs: Sequence[Path]) -> list[Path]:
    """The dataset, the table and the plots that `out` stands for. None may be an input."""
    if out.suffix != ".nc" or out.is_dir():
        raise InputError(f"{out}: --out must be a file whose name ends in .nc, like spectrum.nc.")
    paths = [out.with_suffix(suffix) for suffix in (".nc", ".csv", ".png", ".pdf")]
    for path, source in itertools.product(paths, inputs):
        if path.exists() and source.exists() and path.samefile(source):
            raise InputError(
                f"{source}: is an input, and would be overwritten. Choose another --out."
            )
    return paths


def save_spectrum(spectrum: Spectrum, dataset: Path, table: Path, settings: Settings) -> None:
    spectrum.save(dataset, settings)
    write_text(table, _csv(spectrum))


def remarks(spectrum: Spectrum) -> str:
    """What a user should know of any result."""
    source = spectrum.stderr_source[spectrum.row("log_ratio")]
    bins, width = len(spectrum.frequency), spectrum.frequency[0]
    return f"{bins} bins of {width:g} Hz. The error bars come from {source}."


def _csv(spectrum: Spectrum) -> str:
    """A row for each bin. The better estimator's columns come first."""
    columns = {
        "frequency_hz": spectrum.frequency,
        "bin_low_hz": spectrum.edge[:-1],
        "bin_high_hz": spectrum.edge[1:],
    }
    cells = {name: [f"{value:.12g}" for value in values] for name, values in columns.items()}
    for estimator in reversed(spectrum.estimator):
        row = spectrum.row(estimator)
        for name in ("psd", "psd_stderr", "psd_systematic", "psd_upper_limit"):
            cells[f"{estimator}_{name}_per_hz"] = [f"{v:.9g}" for v in getattr(spectrum, name)[row]]
        cells[f"{estimator}_flags"] = [flag_names(BinFlag(int(f))) for f in spectrum.bin_flags[row]]
    return "".join(
        ",".join(row) + "\n" for row in [list(cells), *zip(*cells.values(), strict=True)]
    )


def _reach(waveforms: Waveforms) -> float:
    """The frequency in Hz under which every probe has its peak and most of its power."""
    quartiles = []
    for samples in waveforms.rabi_rate:
        power = np.cumsum(np.abs(np.fft.rfft(samples)) ** 2)
        quartiles.append(np.searchsorted(power, 0.75 * power[-1]))
    return float(max(waveforms.modulation_frequency.max(), max(quartiles) / waveforms.duration))
