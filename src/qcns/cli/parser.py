"""The subcommands and their options."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path

import qcns

_RUN = "Run the workflow on config.yaml in this folder, and write the results to results/."
_MORE = "Any other option of Snakemake's works too. To list them: python -m snakemake --help"
_CHECKS = "add the references and the checks of the drive line (recommended)"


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
    reconstruct = commands.add_parser("reconstruct", help="turn counts into a spectrum")
    _analysis(reconstruct, "SPECTRUM.nc", "also writes .csv, .png and .pdf")
    fit = commands.add_parser("fit", help="fit a noise model to counts")
    _analysis(fit, "FIT.yaml", "a config; also writes .nc, .png and .pdf")
    fit.add_argument("--model", type=Path, metavar="START.yaml", help="default: propose one")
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
    add(
        "--shots",
        type=_positive(float),
        metavar="N",
        help="for each row that has none; default: the config's",
    )
    add("--seed", type=int, metavar="N", help="default: the config's")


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
    add("--out", required=True, type=Path, metavar="FIGURE.png", help="a PNG or PDF file")
    _convention(parser)


def _convention(parser: argparse.ArgumentParser) -> None:
    choices = ["two-sided", "one-sided", "dBc/Hz"]
    parser.add_argument(
        "--convention",
        choices=choices,
        default=choices[0],
        help="how to show the levels; datasets are always two-sided",
    )


def _run(parser: argparse.ArgumentParser) -> None:
    """Only for the help: the words of `qcns run` go to Snakemake as they are."""
    add = parser.add_argument
    targets = "all, waveforms, survival, spectra, figures, claims, measured, optimization or terms"
    add("target", nargs="*", help=f"{targets}; or a file under results/")
    add("-n", "--dry-run", action="store_true", help="show what would run")
    add("-c", "--cores", metavar="N", help="default: all")
    add("-d", "--directory", metavar="DIR", help="write DIR/results")
    add("--configfile", metavar="YAML", help="lay this over config.yaml")
    add("--profile", metavar="NAME", help="slurm, or cluster for PBS, SGE and LSF")
    add("--report", metavar="FILE.html", help="write one page with the results that exist")
    add("--report-after-run", action="store_true", help="make the results first")
    add("--unlock", action="store_true", help="clear the lock of a run that was killed")


def _plan(parser: argparse.ArgumentParser) -> None:
    for option, name, meaning in (
        ("--max-frequency-hz", "F", "the centre of the last bin"),
        ("--bin-width-hz", "W", "the width of a bin"),
        ("--max-rabi-mhz", "R", "the limit on the Rabi rate"),
        ("--level-per-hz", "S", "a guess of the two-sided noise level"),
        ("--shots", "TOTAL", "the budget for the whole sheet"),
    ):
        parser.add_argument(
            option, required=True, type=_positive(float), metavar=name, help=meaning
        )
    add = parser.add_argument
    add("--out", required=True, type=Path, metavar="PLAN.nc", help="a waveform table to export")
    _qubit(parser)
    add("--t2-us", type=_positive(float), metavar="T", help="the qubit's T2*")
    add("--tphi-us", type=_positive(float), metavar="T", help="dephasing time from white noise")
    add("--checks", action="store_true", help=_CHECKS)
    add("--shots-per-second", type=_positive(float), metavar="N", help="of shots with no pulse")
    add("--reset-us", type=_positive(float), metavar="T", help="reset time that this rate omits")


def _export(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("waveforms", nargs="+", type=Path, metavar="TABLE.nc", help="one or more waveform tables")
    add(
        "--format",
        choices=["csv", "awg", "open-controls", "openqasm", "qua"],
        help="default: the instrument's",
    )
    add("--out", required=True, type=Path, metavar="DIR", help="the folder to write")
    add("--references", action="store_true", help="add both signs and the idle rows to the sheet")
    add("--checks", action="store_true", help=_CHECKS)
    add("--drive", type=Path, metavar="RESULT.nc", help="invert the gain that this run measured")
    add("--anharmonicity-mhz", type=float, metavar="A", help="add a transmon's quadrature")
    add("--flip-quadrature", action="store_true", help="for a mixer with the other sign of Q")
    add(
        "--instrument",
        type=str.lower,
        choices=["hdawg", "shfsg", "opx", "opx1000"],
        help="use its clock and memory",
    )
    add("--sample-rate-hz", type=_positive(float), metavar="R", help="resample to this rate")
    add("--granularity", type=_positive(int), metavar="N", help="lengths are multiples of this")
    add("--max-samples", type=_positive(int), metavar="N", help="refuse longer waveforms")
    add("--max-rabi-mhz", type=_positive(float), metavar="F", help="Rabi rate at full output")


def _analysis(parser: argparse.ArgumentParser, out: str, written: str) -> None:
    add = parser.add_argument
    played = parser.add_mutually_exclusive_group(required=True).add_argument
    played("--waveforms", nargs="+", type=Path, help="what was played: netCDF, CSV or xlsx")
    played("--sequence", type=str.lower, choices=["cpmg"], help="for Ramsey, echo and CPMG curves")
    add(
        "--measurements",
        required=True,
        type=Path,
        metavar="COUNTS",
        help="CSV, xlsx, JSON or netCDF",
    )
    add("--out", required=True, type=Path, metavar=out, help=written)
    add("--bin-width-hz", type=_positive(float), metavar="W", help="default: 1/T, or the plan's")
    add("--max-frequency-hz", type=_positive(float), metavar="F", help="default: the top probe's")
    add(
        "--select",
        action="append",
        default=[],
        type=_choice,
        metavar="COLUMN=VALUE",
        help="use only these rows",
    )
    add(
        "--pulse-ns",
        type=_positive(float),
        metavar="T",
        help="length of a sequence's π pulse; default: ideal",
    )
    _convention(parser)
    _qubit(parser)


def _qubit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--t1-us", type=_positive(float), metavar="T", help="the qubit's T1")
    for option in ("--survived-as-lost", "--lost-as-survived"):
        parser.add_argument(option, type=float, metavar="P", help="chance of this readout error")


def _choice(text: str) -> tuple[str, str]:
    column, is_pair, value = text.partition("=")
    if not is_pair:
        raise argparse.ArgumentTypeError(f"must be like qubit=q0, not {text}")
    return column.strip(), value.strip()


def _positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def positive_number(text: str) -> float:
        if not 0 < (value := kind(text)) < math.inf:
            raise argparse.ArgumentTypeError(f"must be positive and finite, not {text}")
        return value

    return positive_number
