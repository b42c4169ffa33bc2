"""The subcommands and their options."""

import argparse
from pathlib import Path

import qcns
from qcns.cli.option_flags import add_flags
from qcns.config.options import GateQubit, Goal, Rehearsal, Resources
from qcns.config.schema import Analysis, GateAim
from qcns.datasets.bins import CONVENTIONS
from qcns.filters.sequences import SEQUENCES
from qcns.lab.options import Export

_RUN = "Run the workflow on config.yaml in this folder, and write the results to results/."
_MORE = "Any other option of Snakemake's works too. To list them: python -m snakemake --help"


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="qcns", description=(qcns.__doc__ or "").split("\n")[0])
    parser.add_argument("--version", action="version", version=f"qcns {qcns.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND", dest="command")
    add = commands.add_parser("init", help="write config.yaml here").add_argument
    add(
        "--preset",
        choices=["transmon", "ion", "spin", "nv"],
        help="a qubit; default: the paper's run",
    )
    _run(commands.add_parser("run", help="run the workflow here", description=_RUN, epilog=_MORE))
    _plan(commands.add_parser("plan", help="choose the probes and shots for a band"))
    _export(commands.add_parser("export", help="write waveforms for an AWG, and a counts sheet"))

    _simulate(
        commands.add_parser("simulate", help="fill in an exported sheet from a simulated qubit")
    )
    reconstruct = commands.add_parser(
        "reconstruct", help="turn counts or decay curves into a spectrum"
    )
    _analysis(reconstruct, "SPECTRUM.nc", "also writes .csv, .png and .pdf")
    fit = commands.add_parser("fit", help="fit a noise model to counts")
    _analysis(fit, "FIT.yaml", "a config; also writes .nc, .png and .pdf")
    fit.add_argument("--model", type=Path, metavar="START.yaml", help="default: propose one")
    _budget(commands.add_parser("budget", help="say what limits a gate"))
    _plot(commands.add_parser("plot", help="plot a result, or compare several spectra"))
    return parser


def _simulate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("export", type=Path, metavar="DIR", help="the folder that qcns export wrote")
    add(
        "--config",
        nargs="+",
        type=Path,
        metavar="YAML",
        help="the qubit, its noise, and the scenario; default: config.yaml",
    )
    add("--out", type=Path, metavar="COUNTS.csv", help="default: the sheet itself, if it is blank")
    add_flags(parser, Rehearsal)


def _plot(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "results",
        nargs="+",
        type=Path,
        metavar="RESULT",
        help="netCDF results, or YAML noise models",
    )
    add(
        "--table",
        nargs="+",
        action="append",
        default=[],
        metavar=("FILE", "KEY=VALUE"),
        help="an analyser's table, as in: am.csv frequency_unit=Hz convention=dBc/Hz",
    )
    _out(parser, "FIGURE.png", "a PNG or PDF file")
    _convention(parser)


def _convention(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--convention",
        choices=CONVENTIONS,
        default=CONVENTIONS[0],
        help="how to show the levels; datasets are always two-sided",
    )


def _run(parser: argparse.ArgumentParser) -> None:
    """Add `qcns run` to the help. Its words go to Snakemake unparsed."""
    add = parser.add_argument
    targets = (
        "all, waveforms, survival, spectra, errors, figures, claims, sweeps, measured, budgets"
    )
    add("target", nargs="*", help=f"{targets}, optimization, terms, or a file under results/")
    add("-n", "--dry-run", action="store_true", help="show what would run")
    add("-c", "--cores", metavar="N", help="default: all")
    add("-d", "--directory", metavar="DIR", help="write DIR/results")
    add("--configfile", metavar="YAML", help="lay this over config.yaml")
    add("--profile", metavar="NAME", help="slurm, or cluster for PBS, SGE and LSF")
    add("--report", metavar="FILE.html", help="write one page with the results that exist")
    add("--report-after-run", action="store_true", help="make the results first")
    add("--unlock", action="store_true", help="clear the lock of a run that was killed")


def _plan(parser: argparse.ArgumentParser) -> None:
    _out(parser, "PLAN.nc", "a waveform table to export")
    add_flags(parser, Goal)


def _export(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("waveforms", nargs="+", type=Path, metavar="TABLE.nc", help="one or more waveform tables")
    _out(parser, "DIR", "the folder to write")
    add("--drive", type=Path, metavar="RESULT.nc", help="invert the gain that this run measured")
    add_flags(parser, Export)


def _analysis(parser: argparse.ArgumentParser, out: str, written: str) -> None:
    add = parser.add_argument
    played = parser.add_mutually_exclusive_group().add_argument
    played("--waveforms", nargs="+", type=Path, help="what was played; default: decay curves")
    played("--sequence", type=str.lower, choices=list(SEQUENCES), help="of curves that name none")
    add(
        "--measurements",
        required=True,
        nargs="+",
        action="append",
        metavar=("FILE", "WORD=COLUMN"),
        help="counts or curves. For curves it may be repeated, and words say what the file holds, "
        "as in: t1.hdf5 sequence=t1 duration=x0 I=y0 Q=y1 references=2",
    )
    _out(parser, out, written)
    add(
        "--select",
        action="append",
        default=[],
        type=_choice,
        metavar="COLUMN=VALUE",
        help="use only these rows",
    )
    add_flags(parser, Analysis)
    add_flags(parser, Resources)
    _convention(parser)


def _budget(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("results", nargs="*", type=Path, metavar="RESULT", help="spectra, fits or configs")
    add(
        "--gate",
        required=True,
        nargs="+",
        action="extend",
        type=Path,
        metavar="PULSE.csv",
        help="files of waveforms or of sequences",
    )
    _out(parser, "BUDGET.nc", "also writes .png and .pdf")
    add_flags(parser, GateAim)
    add_flags(parser, GateQubit)


def _out(parser: argparse.ArgumentParser, name: str, meaning: str) -> None:
    parser.add_argument("--out", required=True, type=Path, metavar=name, help=meaning)


def _choice(text: str) -> tuple[str, str]:
    column, is_pair, value = text.partition("=")
    if not is_pair:
        raise argparse.ArgumentTypeError(f"must be like qubit=q0, not {text}")
    return column.strip(), value.strip()
