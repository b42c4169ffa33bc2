"""Export waveforms: a file for each probe, a manifest, the matching table and a counts sheet."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from qcns.datasets.atomic import committing, named_failure, staging_folder, write_text
from qcns.datasets.netcdf import Source, name_of, read_contents
from qcns.datasets.sheet import (
    SheetRow,
    passes_for,
    plain_rows,
    reference_rows,
    rows_by_probe,
    sheet_text,
    with_planned_shots,
)
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.waveforms import PlannedTable, Waveforms, WaveformTable, peak_rates
from qcns.design.drive_checks import with_checks
from qcns.design.waveforms import tabulate
from qcns.errors import InputError, about
from qcns.lab.formats import FORMATS, Format, Pulse
from qcns.lab.instruments import INSTRUMENTS
from qcns.lab.options import Export
from qcns.lab.overwriting import JOURNAL, MANIFEST, SHEET, TABLE, earlier_export, files_of
from qcns.lab.programs import openqasm_program, sequencer_program
from qcns.lab.resampling import resample
from qcns.lab.sampling import Sampling, choose_sampling
from qcns.lab.transmon import for_transmon
from qcns.progress import with_progress
from qcns.readers.waveforms.files import read_tables, read_waveforms


@dataclass(frozen=True)
class Experiment:
    """The probes as they are to be played, and the rows to measure. `full_scale` is the Rabi rate
    at full output, in rad/s.
    """

    table: WaveformTable
    rows: list[SheetRow]
    options: Export
    sampling: Sampling
    full_scale: float
    stretch: float

    @property
    def has_references(self) -> bool:
        return any(row.probe is None for row in self.rows)

    @property
    def quadrature_sign(self) -> int:
        """The files hold this sign times the rate about y."""
        return self.form.quadrature_sign * (-1 if self.options.flip_quadrature else 1)

    @property
    def form(self) -> Format:
        """The format, with whatever the instrument does in its own way."""
        form, named = FORMATS[self.options.format], INSTRUMENTS.get(self.options.instrument or "")
        return replace(
            form,
            full_output=(named and named.full_output) or form.full_output,
            quadrature_sign=(named and named.quadrature_sign) or form.quadrature_sign,
        )

    @property
    def routing(self) -> str:
        """What SeqC puts before each wave on this instrument."""
        named = INSTRUMENTS.get(self.options.instrument or "")
        return (named and named.routing) or ""

    def pulses(self) -> dict[str, Pulse]:
        """Each probe, by the stem of its file."""
        table, width = self.table, max(3, len(str(self.table.probe.max())))
        return {
            f"probe_{probe:0{width}}": Pulse(
                int(probe),
                table.rabi_rate[row, :steps],
                table.dt,
                self.full_scale,
                None
                if table.quadrature is None
                else self.quadrature_sign * table.quadrature[row, :steps] + 0.0,
                self.form.full_output or 1,
            )
            for row, (probe, steps) in enumerate(zip(table.probe, table.lengths(), strict=True))
        }


def prepare(
    sources: Sequence[Source], options: Export, drive: "Source | None" = None
) -> Experiment:
    """Fit the tables to the hardware. What does not fit is refused, and never cut.

    `drive` is an earlier spectrum, whose measured gain is inverted.
    """
    original, plans = read_tables(sources).without_checks().intended(), _plans(sources)
    if any(plan.role is not None for plan in plans):
        options = options.model_copy(update={"checks": True})
    gain = None if drive is None else Spectrum.load(read_contents(drive, "drive")).gain()
    if drive is not None and gain is None:
        raise InputError(
            f"{name_of(drive, 'drive')}: holds no measured gain. Use the spectrum from a sheet "
            "that was exported with --checks."
        )
    if original.bandwidth():
        raise InputError("probes: are made for a low-pass already. Export the original table.")
    settings = original.settings
    anharmonicity = options.anharmonicity_mhz or next(
        filter(None, (settings.get(x, {}).get("anharmonicity_mhz") for x in ("export", "probes"))),
        None,
    )
    limit = options.max_rabi_mhz and 2e6 * np.pi * options.max_rabi_mhz
    with about(", ".join(dict.fromkeys(name_of(x, "probes") for x in sources))):
        if anharmonicity:
            sampling, played = for_transmon(original, options, limit, anharmonicity)
        else:
            sampling = choose_sampling(original, options, 1 + (original.quadrature is not None))
            played = resample(original, sampling.samples, 1 / sampling.rate, limit, smooth=False)
        if original.quadrature is not None and played.quadrature is None:
            raise InputError("its quadrature cannot be resampled. Set --anharmonicity-mhz.")
        table = tabulate(
            played.rabi_rate, played.dt, played.modulation_frequency, probe=played.probe
        )
        table = replace(table, quadrature=played.quadrature)
        if options.checks:
            table = with_checks(table, anharmonicity, sampling.granularity, sampling.fewest)
        chosen = options.model_dump() | {"anharmonicity_mhz": anharmonicity}
        chosen["wait_step_s"] = FORMATS[options.format].wait_step
        if options.bandwidth_mhz:
            from qcns.lab.bandwidth import for_low_pass  # slow to import

            table = for_low_pass(table, options.bandwidth_mhz * 1e6, limit)
        if gain:
            inverted = table.scaled(1 / gain.of_seen(table.magnitudes()))
            table = replace(inverted, intended_rabi_rate=table.rabi_rate)
        table = table.made_with(settings, {"export": chosen | {"drive": gain and vars(gain)}})
        full_scale = _full_scale(table, limit)
    has_references = options.references or options.checks or plans
    rows = reference_rows(table) if has_references else plain_rows(table.probe)
    if plans:
        rows = with_planned_shots(rows, table, plans)
    stretch = round(table.duration / original.duration, 12)
    return Experiment(table, rows, options, sampling, full_scale, stretch)


def _plans(sources: Sequence[Source]) -> list[PlannedTable]:
    """The tables that are plans, with their probes numbered as `read_tables` does."""
    plans, before = [], 0
    for source in sources:
        table = read_waveforms(source)
        if "plan" in table.settings and "shots" in (found := read_contents(source)).variables:
            probe = table.probe if len(sources) == 1 else before + 1 + np.arange(len(table.probe))
            plans.append(replace(PlannedTable.load(found), probe=probe))
        before += len(table.probe)
    return plans


def write(experiment: Experiment, folder: Path, sources: Sequence[Source]) -> None:
    """Write `folder`, whole or not at all."""
    manifest, form = _manifest(experiment), experiment.form
    names = files_of(manifest)
    inputs = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
    earlier_export(folder, inputs, set(names))
    identity = experiment.table.identity() if experiment.has_references else None
    with named_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with staging_folder(folder) as staging:
            (staging / "programs").mkdir()
            for stem, pulse in with_progress(list(experiment.pulses().items()), "probes"):
                (staging / f"{stem}{form.suffix}").write_bytes(form.text(pulse).encode())
            for entry, played in _programs(experiment):
                for name, text in _program_files(experiment, entry, played).items():
                    (staging / name).write_bytes(text.encode())
            experiment.table.save(staging / TABLE)
            write_text(staging / SHEET, sheet_text(experiment.rows, identity))
            write_text(staging / MANIFEST, json.dumps(manifest, indent=1) + "\n")
            with committing(folder):  # and look again, as another export may have come between
                # The journal names the files of both exports, in case this one is killed halfway.
                earlier = earlier_export(folder, inputs, set(names))
                journal = [*names, *(path.relative_to(folder).as_posix() for path in earlier)]
                write_text(folder / JOURNAL, json.dumps(journal))
                for path in earlier:
                    path.unlink()
                for file in names:
                    (folder / file).parent.mkdir(exist_ok=True)
                    (staging / file).replace(folder / file)
                (folder / JOURNAL).unlink()


def _manifest(experiment: Experiment) -> dict[str, Any]:
    table, form, pulses = experiment.table, experiment.form, experiment.pulses()
    more = {
        "export": table.identity() if experiment.has_references else None,
        "anharmonicity_mhz": table.settings["export"]["anharmonicity_mhz"],
        "quadrature_sign": table.quadrature is not None and experiment.quadrature_sign,
        "modulation": table.quadrature is not None
        and f"Re[(I + iQ) exp({'-' if experiment.quadrature_sign > 0 else '+'}i omega t)]",
        "instrument": experiment.options.instrument,
        "clock_divider": experiment.sampling.divider,
        "probes_at_once": experiment.sampling.probes_at_once,
        "passes": passes_for(experiment.rows),
        "bandwidth_mhz": experiment.options.bandwidth_mhz,
        "inverted_gain": table.settings["export"]["drive"],
        "programs": [entry for entry, _ in _programs(experiment)],
    }
    return {
        "qcns_manifest_version": 1,
        "format": experiment.options.format,
        "sample_rate_hz": next(iter(pulses.values())).sample_rate,
        "samples": len(table.time),
        "duration_s": float(f"{table.duration:.13g}"),
        "stretch": experiment.stretch,
        "scale_rad_per_s": form.full_output and experiment.full_scale / form.full_output,
        "probes": [
            {
                "probe": pulse.probe,
                "file": f"{stem}{form.suffix}",
                "modulation_frequency_hz": float(f"{frequency:.13g}"),
            }
            | ({} if table.role is None else {"role": str(role), "samples": len(pulse.rabi_rate)})
            for (stem, pulse), frequency, role in zip(
                pulses.items(), table.modulation_frequency, table.roles(), strict=True
            )
        ],
        **{key: value for key, value in more.items() if value},
    }


def _programs(experiment: Experiment) -> Iterator[tuple[dict[str, Any], Pulse | None]]:
    """Each program's entry in the manifest, with the positions of its rows in the sheet.

    SeqC can route only a wave of one channel. So where an instrument needs a routing, I and Q get
    a file each, which the entry lists as its `waves`.
    """
    is_openqasm = experiment.options.format == "openqasm"
    if not (is_openqasm or experiment.sampling.divider):
        return
    by_probe = {pulse.probe: (stem, pulse) for stem, pulse in experiment.pulses().items()}
    for probe, rows in rows_by_probe(experiment.rows).items():
        stem, pulse = ("idle", None) if probe is None else by_probe[probe]
        entry = {"file": f"programs/{stem}.{'qasm' if is_openqasm else 'seqc'}", "rows": rows}
        if pulse and pulse.quadrature is not None and experiment.routing:
            entry["waves"] = [f"{stem}_{name}.csv" for name in "iq"]
        if pulse or is_openqasm:
            yield entry, pulse


def _program_files(
    experiment: Experiment, entry: dict[str, Any], pulse: Pulse | None
) -> dict[str, str]:
    """The text of a program, and of any waves of its own, by the file's name."""
    if not (pulse and experiment.sampling.divider):
        return {entry["file"]: openqasm_program(pulse, [experiment.rows[n] for n in entry["rows"]])}
    files = {
        name: experiment.form.text(replace(pulse, rabi_rate=channel, quadrature=None))
        for name, channel in zip(entry.get("waves", []), pulse.channels, strict=False)
    }
    waves = {x: name.removesuffix(".csv") for x, name in zip("iq", files, strict=False)}
    waves = waves or {"probe": Path(entry["file"]).stem}
    code = sequencer_program(pulse, waves, experiment.sampling.divider, experiment.routing)
    return {entry["file"]: code, **files}


def _full_scale(table: Waveforms, limit: float | None) -> float:
    peaks = peak_rates(table.rabi_rate)
    if table.quadrature is not None:
        peaks = np.array(
            [np.hypot(*x).max() for x in zip(table.rabi_rate, table.quadrature, strict=True)]
        )
    if limit and peaks.max() > limit * (1 + 1e-12):
        raise InputError(
            f"probe {table.probe[peaks.argmax()]} reaches {peaks.max() / (2e6 * np.pi):.6g} MHz, "
            "over --max-rabi-mhz. Use the flat_top family with a lower probes.max_rabi_mhz, or "
            "raise the limit."
        )
    return float(limit or peaks.max())
