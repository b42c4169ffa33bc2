"""The `qcns` command. Each subcommand imports its work when it runs, so that --help is quick."""

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import qcns
from qcns.errors import InputError
from qcns.pipeline.launch import run_workflow, write_config


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand, and return the exit code."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if words[:1] == ["run"]:  # its options are Snakemake's, --help included
            run_workflow(words[1:])
        options = _parser().parse_args(words)
        options.command(options)
    except InputError as error:
        print(f"qcns: error: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("qcns: error: out of memory. Use fewer bins, probes or samples.", file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="qcns", description=(qcns.__doc__ or "").split("\n")[0])
    parser.add_argument("--version", action="version", version=f"qcns {qcns.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("init", help="write config.yaml here").set_defaults(command=_init)
    commands.add_parser("run", help="run the workflow here; takes Snakemake's options")

    export = commands.add_parser("export", help="write waveforms for an AWG, and a counts sheet")
    export.set_defaults(command=_export)
    add = export.add_argument
    add("waveforms", type=Path, metavar="WAVEFORMS.nc", help="a waveform table")
    add("--format", required=True, choices=["csv", "awg", "open-controls", "openqasm", "qua"])
    add("--out", required=True, type=Path, metavar="DIR", help="the folder to write")
    add("--sample-rate-hz", type=_positive(float), metavar="R", help="resample to this rate")
    add("--granularity", type=_positive(int), metavar="N", help="lengths are multiples of this")
    add("--max-samples", type=_positive(int), metavar="N", help="refuse longer waveforms")
    add("--max-rabi-mhz", type=_positive(float), metavar="F", help="Rabi rate at full output")

    reconstruct = commands.add_parser("reconstruct", help="turn counts into a spectrum")
    reconstruct.set_defaults(command=_reconstruct)
    add = reconstruct.add_argument
    add("--waveforms", required=True, type=Path, help="what was played: netCDF, CSV or xlsx")
    add("--measurements", required=True, type=Path, metavar="COUNTS", help="CSV or xlsx")
    add(
        "--out",
        required=True,
        type=Path,
        metavar="SPECTRUM.nc",
        help="also writes .csv, .png, .pdf",
    )
    add("--bin-width-hz", type=_positive(float), metavar="W", help="default: 1/T")
    add("--max-frequency-hz", type=_positive(float), metavar="F", help="default: the top probe's")
    add(
        "--survived-as-lost",
        type=float,
        default=0,
        metavar="P",
        help="chance of this readout error",
    )
    add(
        "--lost-as-survived",
        type=float,
        default=0,
        metavar="P",
        help="chance of this readout error",
    )
    return parser


def _positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def positive_number(text: str) -> float:
        if not 0 < (value := kind(text)) < math.inf:
            raise argparse.ArgumentTypeError(f"must be positive and finite, not {text}")
        return value

    return positive_number


def _init(options: argparse.Namespace) -> None:
    print(f"Wrote {write_config()}. Edit it if you like, then: qcns run")


def _export(options: argparse.Namespace) -> None:
    from qcns.lab.export import SHEET, TABLE, Hardware, export

    limits = (
        options.sample_rate_hz,
        options.granularity,
        options.max_samples,
        options.max_rabi_mhz,
    )
    manifest = export(options.waveforms, options.format, options.out, Hardware(*limits))
    print(
        f"Wrote {len(manifest['probes'])} probes of {manifest['samples']:,} samples, at "
        f"{manifest['sample_rate_hz']:g} a second, to {options.out}."
    )
    if manifest["stretch"] != 1:
        print(f"To fit a whole length, they last {100 * (manifest['stretch'] - 1):.3g}% longer.")
    print(f"Fill in {options.out / SHEET}, and reconstruct with {options.out / TABLE}.")


def _reconstruct(options: argparse.Namespace) -> None:
    from qcns.figures.measured import draw_measured
    from qcns.figures.style import journal_style, save
    from qcns.lab.measured import output_paths, reconstruct_files, remarks, save_spectrum

    inputs = options.waveforms, options.measurements
    dataset, table, *plots = outputs = output_paths(options.out, inputs)
    choices = {
        "readout_error": {k: vars(options)[k] for k in ("survived_as_lost", "lost_as_survived")},
        "bin_width_hz": options.bin_width_hz,
        "max_frequency_hz": options.max_frequency_hz,
    }
    spectrum, settings = reconstruct_files(*inputs, choices)
    save_spectrum(spectrum, dataset, table, settings)
    with journal_style():
        save(draw_measured(spectrum), plots, dpi=200)
    for warning in spectrum.warnings():
        print(f"qcns: warning: {warning}", file=sys.stderr)
    print(remarks(spectrum))
    print(f"Wrote {', '.join(map(str, outputs))}.")
