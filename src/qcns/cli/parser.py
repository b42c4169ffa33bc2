"""The subcommands and their options."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path

import qcns

_CHECKS = "add the references and the checks of the drive line (recommended)"


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="qcns", description=(qcns.__doc__ or "").split("\n")[0])
    parser.add_argument("--version", action="version", version=f"qcns {qcns.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND", dest="command")
    add = commands.add_parser("init", help="write config.yaml here").add_argument
    add("--preset", choices=["transmon", "ion", "spin"], help="a qubit; default: the paper's run")
    commands.add_parser("run", help="run the workflow here; takes Snakemake's options")
    _plan(commands.add_parser("plan", help="choose the probes and shots for a band"))
    _export(commands.add_parser("export", help="write waveforms for an AWG, and a counts sheet"))

    reconstruct = commands.add_parser("reconstruct", help="turn counts into a spectrum")
    _analysis(reconstruct, "SPECTRUM.nc", "also writes .csv, .png and .pdf")
    fit = commands.add_parser("fit", help="fit a noise model to counts")
    _analysis(fit, "FIT.yaml", "a config; also writes .nc, .png and .pdf")
    fit.add_argument("--model", type=Path, metavar="START.yaml", help="default: propose one")
    return parser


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
    add("--format", required=True, choices=["csv", "awg", "open-controls", "openqasm", "qua"])
    add("--out", required=True, type=Path, metavar="DIR", help="the folder to write")
    add("--references", action="store_true", help="add both signs and the idle rows to the sheet")
    add("--checks", action="store_true", help=_CHECKS)
    add("--drive", type=Path, metavar="RESULT.nc", help="invert the gain that this run measured")
    add("--anharmonicity-mhz", type=float, metavar="A", help="add a transmon's quadrature")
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
    add(
        "--waveforms",
        required=True,
        nargs="+",
        type=Path,
        help="what was played: netCDF, CSV or xlsx",
    )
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
