"""Export waveforms: a file for each probe, a manifest, the matching table and a counts sheet."""

import json
import math
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qcns.design.waveforms import Waveforms, WaveformTable, peak_rates, tabulate
from qcns.errors import InputError
from qcns.lab.counts import counts_sheet
from qcns.lab.formats import FORMATS, Format, Pulse
from qcns.lab.resampling import fitting_length, resample
from qcns.lab.waveform_files import read_waveforms
from qcns.storage.atomic import named_failure
from qcns.storage.records import read_settings

MANIFEST, TABLE, SHEET = "manifest.json", "waveforms.nc", "counts.csv"
_MOST_VALUES = 10**9  # over all probes


@dataclass(frozen=True)
class Hardware:
    """What the AWG asks for. A limit that is None is the format's, or the table's own."""

    sample_rate_hz: float | None = None
    granularity: int | None = None
    max_samples: int | None = None
    max_rabi_mhz: float | None = None


def export(source: Path, format_name: str, folder: Path, hardware: Hardware) -> dict[str, Any]:
    """Write `folder`, and return its manifest. If anything does not fit, nothing is written."""
    form, original = FORMATS[format_name], read_waveforms(source)
    limit = hardware.max_rabi_mhz and 2e6 * np.pi * hardware.max_rabi_mhz
    waveforms = _fitted(source, original, form, hardware, limit)
    full_scale = _full_scale(source, waveforms, limit)
    width = max(3, len(str(waveforms.probe.max())))
    pulses = {
        f"probe_{probe:0{width}}{form.suffix}": Pulse(int(probe), rate, waveforms.dt, full_scale)
        for probe, rate in zip(waveforms.probe, waveforms.rabi_rate, strict=True)
    }
    outdated = _earlier_export(folder, source, {*pulses, MANIFEST, TABLE, SHEET})
    manifest = {
        "qcns_manifest_version": 1,
        "format": format_name,
        "sample_rate_hz": next(iter(pulses.values())).sample_rate,
        "samples": len(waveforms.time),
        "duration_s": float(f"{waveforms.duration:.13g}"),
        "stretch": round(waveforms.duration / original.duration, 12),
        "scale_rad_per_s": form.full_output and full_scale / form.full_output,
        "probes": [
            {
                "probe": pulse.probe,
                "file": name,
                "modulation_frequency_hz": float(f"{frequency:.13g}"),
            }
            for (name, pulse), frequency in zip(
                pulses.items(), waveforms.modulation_frequency, strict=True
            )
        ],
    }
    settings = dict(read_settings(source)) if source.suffix == ".nc" else {}
    settings["export"] = {"format": format_name, **vars(hardware)}

    with named_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as name:
            staging = Path(name)
            for file, pulse in pulses.items():
                (staging / file).write_text(form.text(pulse))
            _table(waveforms).save(staging / TABLE, settings)
            (staging / SHEET).write_text(counts_sheet(waveforms.probe))
            (staging / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n")
            for path in outdated:
                path.unlink()
            for file in (MANIFEST, TABLE, SHEET, *pulses):
                (staging / file).replace(folder / file)
    return manifest


def _fitted(
    source: Path, waveforms: Waveforms, form: Format, hardware: Hardware, limit: float | None
) -> Waveforms:
    rate = hardware.sample_rate_hz or 1 / waveforms.dt
    granularity = math.lcm(hardware.granularity or 1, form.granularity)
    samples = fitting_length(waveforms.duration, rate, granularity, form.fewest_samples)
    most = min(
        hardware.max_samples or form.most_samples or samples, _MOST_VALUES // len(waveforms.probe)
    )
    if samples > most:
        highest = most // granularity * granularity / waveforms.duration
        raise InputError(
            f"{source}: a probe needs {samples:,} samples at {rate:g} a second, and at most "
            f"{most:,} fit. Set --sample-rate-hz to {highest:.6g} or less."
        )
    try:
        return resample(waveforms, samples, 1 / rate, limit)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _full_scale(source: Path, waveforms: Waveforms, limit: float | None) -> float:
    peaks = peak_rates(waveforms.rabi_rate)
    if limit and peaks.max() > limit * (1 + 1e-12):
        raise InputError(
            f"{source}: probe {waveforms.probe[peaks.argmax()]} reaches "
            f"{peaks.max() / (2e6 * np.pi):.6g} MHz, over --max-rabi-mhz. Use the calibrated "
            "family with a lower probes.max_rabi_mhz, or raise the limit."
        )
    return float(limit or peaks.max())


def _table(waveforms: Waveforms) -> WaveformTable:
    frequency = waveforms.modulation_frequency
    return tabulate(waveforms.rabi_rate, waveforms.dt, frequency, probe=waveforms.probe)


def _earlier_export(folder: Path, source: Path, names: set[str]) -> list[Path]:
    """The files of an export in `folder`, which this one replaces. Nothing else may be lost."""
    try:
        listed = {entry["file"] for entry in json.loads((folder / MANIFEST).read_bytes())["probes"]}
        ours = listed | {MANIFEST, TABLE, SHEET}
    except (OSError, ValueError, KeyError, TypeError):
        ours = set()
    present = sorted(folder.iterdir()) if folder.is_dir() else []
    for path in present:
        if path.name in names | ours and path.samefile(source):
            problem = "is the table being exported"
        elif path.name in names - ours:
            problem = "is not from an export"
        elif path.name == SHEET and not _is_blank(path):
            problem = "has been filled in"
        else:
            continue
        raise InputError(f"{path}: {problem}, and would be overwritten. Choose another --out.")
    return [path for path in present if path.name in ours]


def _is_blank(sheet: Path) -> bool:
    return all(
        re.fullmatch(rb"-?\d+,[xyz],,", row) for row in sheet.read_bytes().splitlines()[1:]
    ) and (sheet.read_bytes().startswith(b"probe,axis,shots,survived"))
