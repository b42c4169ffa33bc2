"""The manifest of an export: a JSON file that lists its files, and says how to play them."""

from typing import Any

from qcns.datasets.sheet import passes_for
from qcns.lab.formats import without_rounding_error
from qcns.lab.prepared import Experiment
from qcns.lab.programs import Program, programs_of


def manifest_of(experiment: Experiment) -> dict[str, Any]:
    """The contents of manifest.json, which lists the files that `qcns export` writes.

    It also says how to play the waveforms of the `experiment`: their sample rate, length and scale.
    """
    table = experiment.table
    full_output = experiment.file_format.full_output
    scale = None
    if full_output is not None:
        scale = experiment.full_scale / full_output
    manifest = {
        "qcns_manifest_version": 1,
        "format": experiment.options.format,
        "sample_rate_hz": without_rounding_error(1 / table.dt),
        "samples": len(table.time),
        "duration_s": without_rounding_error(table.duration),
        "stretch": experiment.stretch,
        "scale_rad_per_s": scale,
        "probes": _probe_entries(experiment),
    }
    return manifest | _optional_entries(experiment)


def _probe_entries(experiment: Experiment) -> list[dict[str, Any]]:
    """The entry of manifest.json for each drive waveform: its number, file and frequency.

    If the `experiment` includes pulses that test the drive's hardware, each entry also says what
    its waveform is for, and how many samples it has.
    """
    table = experiment.table
    suffix = experiment.file_format.suffix
    entries = []
    for row, (stem, pulse) in enumerate(experiment.pulses().items()):
        entry = {
            "probe": pulse.probe,
            "file": f"{stem}{suffix}",
            "modulation_frequency_hz": without_rounding_error(table.modulation_frequency[row]),
        }
        if table.role is not None:
            entry["role"] = str(table.role[row])
            entry["samples"] = len(pulse.rabi_rate)
        entries.append(entry)
    return entries


def _optional_entries(experiment: Experiment) -> dict[str, Any]:
    """The entries of manifest.json that only some exports have, such as the instrument's name.

    That file tells a lab how to play the exported waveforms. An entry is left out if it does not
    apply to the `experiment`, as the sign of Q does not if there is no drive about y.
    """
    export_settings = experiment.table.settings["export"]
    quadrature_sign = None
    modulation = None
    if experiment.table.quadrature is not None:
        quadrature_sign = experiment.quadrature_sign
        exponent_sign = "-" if quadrature_sign > 0 else "+"
        modulation = f"Re[(I + iQ) exp({exponent_sign}i omega t)]"
    entries = {
        "export": experiment.identity,
        "anharmonicity_mhz": export_settings["anharmonicity_mhz"],
        "quadrature_sign": quadrature_sign,
        "modulation": modulation,
        "instrument": experiment.options.instrument,
        "clock_divider": experiment.sampling.divider,
        "probes_at_once": experiment.sampling.probes_at_once,
        "passes": passes_for(experiment.rows),
        "bandwidth_mhz": experiment.options.bandwidth_mhz,
        "inverted_gain": export_settings["drive"],
        "programs": [_program_entry(program) for program in programs_of(experiment)],
    }
    return {key: value for key, value in entries.items() if value}


def _program_entry(program: Program) -> dict[str, Any]:
    """The entry of manifest.json for one program of an export.

    It names the program's file, the rows of counts.csv that it measures, and any waveform files.
    """
    entry: dict[str, Any] = {"file": program.file, "rows": program.rows}
    if program.wave_files:
        entry["waves"] = list(program.wave_files.values())
    return entry
