"""Exporting drive waveforms to a folder, from which a lab's instrument can play them.

The folder gets a file for each waveform, a JSON list of the files, a netCDF copy of the waveforms,
and a blank table for the measured counts. `prepare` fits the waveforms to the hardware, and `write`
puts the result into the folder.
"""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qcns.datasets.atomic import committing, named_failure, staging_folder, write_text
from qcns.datasets.netcdf import Source, name_of, read_contents
from qcns.datasets.sheet import SheetRow, plain_rows, reference_rows, sheet_text, with_planned_shots
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.waveforms import PlannedTable, Waveforms, WaveformTable, peak_rates
from qcns.design.drive_checks import with_checks
from qcns.design.waveforms import tabulate
from qcns.errors import InputError, about
from qcns.lab.formats import FORMATS
from qcns.lab.manifest import manifest_of
from qcns.lab.options import Export
from qcns.lab.overwriting import JOURNAL, MANIFEST, SHEET, TABLE, earlier_export, files_of
from qcns.lab.prepared import Experiment
from qcns.lab.programs import program_texts, programs_of
from qcns.lab.resampling import resample
from qcns.lab.sampling import Sampling, choose_sampling
from qcns.lab.transmon import for_transmon
from qcns.progress import with_progress
from qcns.qubit.device import Gain
from qcns.readers.waveforms.files import read_tables, read_waveforms

_STRETCH_DECIMALS = 12  # so that probes whose duration is unchanged have a stretch of exactly 1
_LIMIT_ROUNDING = 1e-12  # a peak that exceeds the Rabi limit by this share is taken to equal it


def prepare(
    sources: Sequence[Source], options: Export, drive: "Source | None" = None
) -> Experiment:
    """Adapt the drive waveforms in `sources` to the hardware that `options` describes.

    Returns an `Experiment`, which has the new waveforms and lists the measurements to make. A
    waveform that is too long or too strong raises an `InputError`, and is never cut. `drive` is an
    earlier result that measured the hardware's gain: the true Rabi rate over the one asked for. The
    waveforms are then scaled to undo that gain.
    """
    original = read_tables(sources).without_checks().intended()
    plans = _read_plans(sources)
    if any(plan.role is not None for plan in plans):
        options = options.model_copy(update={"checks": True})
    gain = None if drive is None else _measured_gain(drive)
    if original.bandwidth():
        raise InputError(
            "probes: are made for a low-pass already, by an earlier export with --bandwidth-mhz, "
            "and cannot be exported again. Export the original table of probes instead."
        )
    anharmonicity_mhz = options.anharmonicity_mhz or _stated_anharmonicity_mhz(original)
    limit = None
    if options.max_rabi_mhz:
        limit = 2e6 * np.pi * options.max_rabi_mhz

    source_names = dict.fromkeys(name_of(source, "probes") for source in sources)
    with about(", ".join(source_names)):
        sampling, table = _resampled(original, options, limit, anharmonicity_mhz)
        if options.checks:
            table = with_checks(table, anharmonicity_mhz, sampling.granularity, sampling.fewest)
        if options.bandwidth_mhz:
            from qcns.lab.bandwidth import for_low_pass  # slow to import

            table = for_low_pass(table, options.bandwidth_mhz * 1e6, limit)
        if gain is not None:
            inverted = table.scaled(1 / gain.of_seen(table.magnitudes()))
            table = replace(inverted, intended_rabi_rate=table.rabi_rate)
        export_settings = _export_settings(options, anharmonicity_mhz, gain)
        table = table.made_with(original.settings, {"export": export_settings})
        full_scale = _full_scale(table, limit)

    rows = _sheet_rows(table, options, plans)
    stretch = round(table.duration / original.duration, _STRETCH_DECIMALS)
    return Experiment(table, rows, options, sampling, full_scale, stretch)


def _read_plans(sources: Sequence[Source]) -> list[PlannedTable]:
    """Read the tables among the `sources` that `qcns plan` made, with their planned shots.

    `sources` are files or datasets of drive waveforms. If there are several, the waveforms are
    numbered from 1 through all of them, as in `read_tables`.
    """
    plans = []
    earlier_probes = 0
    for source in sources:
        table = read_waveforms(source)
        probe = table.probe
        if len(sources) > 1:
            probe = earlier_probes + 1 + np.arange(len(table.probe))
        if "plan" in table.settings:
            contents = read_contents(source)
            if "shots" in contents.variables:
                plans.append(replace(PlannedTable.load(contents), probe=probe))
        earlier_probes += len(table.probe)
    return plans


def _measured_gain(drive: Source) -> Gain:
    """Read the drive's gain, the true Rabi rate over the one asked for, from an earlier result.

    `drive` is that result or its path. It is refused if it did not measure the gain.
    """
    gain = Spectrum.load(read_contents(drive, "drive")).gain()
    if gain is None:
        raise InputError(
            f"{name_of(drive, 'drive')}: holds no measured gain of the drive line, so the probes "
            "cannot be corrected for it. Run the experiment that qcns export --checks writes, "
            "give its counts to qcns reconstruct, and use that result here."
        )
    return gain


def _stated_anharmonicity_mhz(table: Waveforms) -> float | None:
    """The anharmonicity in MHz of the transmon that a table was exported or made for, if any."""
    for section in ("export", "probes"):
        stated: float | None = table.settings.get(section, {}).get("anharmonicity_mhz")
        if stated:
            return stated
    return None


def _resampled(
    original: Waveforms, options: Export, limit: float | None, anharmonicity_mhz: float | None
) -> tuple[Sampling, WaveformTable]:
    """Resample the `original` drive waveforms for the hardware that `options` describes.

    Returns the chosen sample rate and length, and the new waveforms. `limit` is the highest allowed
    Rabi rate in rad/s. If a transmon's `anharmonicity_mhz` is given, the waveforms get a drive
    about y that undoes the Stark shift from its third level.
    """
    if anharmonicity_mhz:
        sampling, played = for_transmon(original, options, limit, anharmonicity_mhz)
    else:
        channels = 1 if original.quadrature is None else 2
        sampling = choose_sampling(original, options, channels)
        played = resample(original, sampling.samples, 1 / sampling.rate, limit, smooth=False)
    if original.quadrature is not None and played.quadrature is None:
        raise InputError(
            "the probes' quadrature cannot be resampled, and must be worked out again for the new "
            "time step. Set --anharmonicity-mhz to the transmon's anharmonicity."
        )
    table = tabulate(played.rabi_rate, played.dt, played.modulation_frequency, probe=played.probe)
    return sampling, replace(table, quadrature=played.quadrature)


def _export_settings(
    options: Export, anharmonicity_mhz: float | None, gain: Gain | None
) -> dict[str, Any]:
    """A record of how waveforms were exported, which their dataset stores under the key `export`.

    It holds the user's `options`, the transmon's anharmonicity, the time step of waits, and any
    measured `gain` of the hardware that the waveforms were scaled to undo.
    """
    settings = options.model_dump()
    settings["anharmonicity_mhz"] = anharmonicity_mhz
    settings["wait_step_s"] = FORMATS[options.format].wait_step
    settings["drive"] = None if gain is None else vars(gain)
    return settings


def _full_scale(table: Waveforms, limit: float | None) -> float:
    """The Rabi rate, in rad/s, that the instrument's full output stands for.

    It is the user's `limit`, or else the peak of the drive waveforms in `table`, with x and y
    together. A table that exceeds the limit is refused.
    """
    if table.quadrature is None:
        peaks = peak_rates(table.rabi_rate)
    else:
        drives = zip(table.rabi_rate, table.quadrature, strict=True)
        peaks = np.array([np.hypot(rate, quadrature).max() for rate, quadrature in drives])
    if limit and peaks.max() > limit * (1 + _LIMIT_ROUNDING):
        raise InputError(
            f"probe {table.probe[peaks.argmax()]} reaches {peaks.max() / (2e6 * np.pi):.6g} MHz, "
            "over --max-rabi-mhz. Raise that flag if the hardware allows it. Otherwise make weaker "
            "probes: in config.yaml, set probes.families to flat_top and lower "
            "probes.max_rabi_mhz, or give qcns.probes that family and max_rabi_mhz."
        )
    return float(limit or peaks.max())


def _sheet_rows(table: WaveformTable, options: Export, plans: list[PlannedTable]) -> list[SheetRow]:
    """List the measurements to make with the waveforms in `table`, as the rows of counts.csv.

    Measurements of the − states, and ones with no drive, calibrate the readout. They are added if
    the `options` ask for `references` or `checks`, or if there are `plans`. Those are results of
    `qcns plan`, and also give each row's shots.
    """
    if plans:
        return with_planned_shots(reference_rows(table), table, plans)
    if options.references or options.checks:
        return reference_rows(table)
    return plain_rows(table.probe)


def write(experiment: Experiment, folder: Path, sources: Sequence[Source]) -> None:
    """Write the files with which a lab runs an `experiment` into `folder`: all of them, or none.

    They replace those of an earlier `qcns export`. `sources` are the files that the waveforms were
    read from, and are never overwritten.
    """
    manifest = manifest_of(experiment)
    names = files_of(manifest)
    inputs = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
    earlier_export(folder, inputs, set(names))  # to refuse the folder before any work is done
    with named_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with staging_folder(folder) as staging:
            _write_files(experiment, manifest, staging)
            with committing(folder):
                # Look again, as another export may have written to the folder meanwhile.
                earlier_files = earlier_export(folder, inputs, set(names))
                _move_into_place(names, staging, folder, earlier_files)


def _write_files(experiment: Experiment, manifest: dict[str, Any], staging: Path) -> None:
    """Write the files with which a lab runs an `experiment` into the temporary folder `staging`.

    They are a file for each drive waveform, any programs for the instrument, a netCDF copy of the
    waveforms, a blank table for the counts, and the `manifest`, which lists the files, as JSON.
    """
    file_format = experiment.file_format
    (staging / "programs").mkdir()
    for stem, pulse in with_progress(list(experiment.pulses().items()), "probes"):
        (staging / f"{stem}{file_format.suffix}").write_bytes(file_format.text(pulse).encode())
    for program in programs_of(experiment):
        for name, text in program_texts(experiment, program).items():
            (staging / name).write_bytes(text.encode())
    experiment.table.save(staging / TABLE)
    write_text(staging / SHEET, sheet_text(experiment.rows, experiment.identity))
    write_text(staging / MANIFEST, json.dumps(manifest, indent=1) + "\n")


def _move_into_place(
    names: list[str], staging: Path, folder: Path, earlier_files: list[Path]
) -> None:
    """Delete the `earlier_files` from `folder`, and move the files `names` there from `staging`.

    Meanwhile a hidden file lists both the old and the new names. If the process is killed halfway,
    the next `qcns export` knows from it which files it may replace.
    """
    earlier_names = [path.relative_to(folder).as_posix() for path in earlier_files]
    write_text(folder / JOURNAL, json.dumps(names + earlier_names))
    for path in earlier_files:
        path.unlink()
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (staging / name).replace(folder / name)
    (folder / JOURNAL).unlink()
