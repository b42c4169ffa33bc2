"""The parser of the `qcns` command: its subcommands, and their arguments and help."""

import argparse
from pathlib import Path

import qcns
from qcns.cli.option_flags import add_flags
from qcns.config.analysis import Analysis, GateAim
from qcns.config.options import GateQubit, Goal, Rehearsal, Resources
from qcns.datasets.bins import CONVENTIONS
from qcns.filters.sequences import SEQUENCES
from qcns.lab.options import Export

_RUN_DESCRIPTION = (
    "Run the workflow on config.yaml in this folder, and write the results to results/."
)
_RUN_EPILOG = "Any other option of Snakemake's works too. To list them: python -m snakemake --help"


def build_parser() -> argparse.ArgumentParser:
    """The argparse parser of the `qcns` command, with all its subcommands."""
    description = (qcns.__doc__ or "").split("\n")[0]
    parser = argparse.ArgumentParser(prog="qcns", description=description)
    parser.add_argument("--version", action="version", version=f"qcns {qcns.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND", dest="command")

    init = commands.add_parser("init", help="write config.yaml here")
    _add_init_arguments(init)

    run = commands.add_parser(
        "run", help="run the workflow here", description=_RUN_DESCRIPTION, epilog=_RUN_EPILOG
    )
    _add_run_arguments(run)

    plan = commands.add_parser("plan", help="choose the probes and shots for a band")
    _add_plan_arguments(plan)

    export = commands.add_parser("export", help="write waveforms for an AWG, and a counts sheet")
    _add_export_arguments(export)

    simulate = commands.add_parser(
        "simulate", help="fill in an exported sheet from a simulated qubit"
    )
    _add_simulate_arguments(simulate)

    reconstruct = commands.add_parser(
        "reconstruct", help="turn counts or decay curves into a spectrum"
    )
    _add_analysis_arguments(reconstruct, "SPECTRUM.nc", "also writes .csv, .png and .pdf")

    fit = commands.add_parser("fit", help="fit a noise model to counts")
    _add_analysis_arguments(fit, "FIT.yaml", "a config; also writes .nc, .png and .pdf")
    fit.add_argument("--model", type=Path, metavar="START.yaml", help="default: propose one")

    budget = commands.add_parser("budget", help="say what limits a gate")
    _add_budget_arguments(budget)

    plot = commands.add_parser("plot", help="plot a result, or compare several spectra")
    _add_plot_arguments(plot)
    return parser


def _add_init_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `qcns init` to its parser."""
    parser.add_argument(
        "--preset",
        choices=["transmon", "ion", "spin", "nv"],
        help="a qubit; default: the paper's run",
    )


def _add_run_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `qcns run`, for its help alone. Snakemake parses the real ones."""
    add = parser.add_argument
    add(
        "target",
        nargs="*",
        help="all, waveforms, survival, spectra, errors, figures, claims, sweeps, measured, "
        "budgets, optimization, terms, or a file under results/",
    )
    add("-n", "--dry-run", action="store_true", help="show what would run")
    add("-c", "--cores", metavar="N", help="default: all")
    add("-d", "--directory", metavar="DIR", help="write DIR/results")
    add("--configfile", metavar="YAML", help="lay this over config.yaml")
    add("--profile", metavar="NAME", help="slurm, or cluster for PBS, SGE and LSF")
    add("--report", metavar="FILE.html", help="write one page with the results that exist")
    add("--report-after-run", action="store_true", help="make the results first")
    add("--unlock", action="store_true", help="clear the lock of a run that was killed")


def _add_plan_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `qcns plan` to its parser."""
    _add_out_flag(parser, "PLAN.nc", "a waveform table to export")
    add_flags(parser, Goal)


def _add_export_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `qcns export` to its parser."""
    add = parser.add_argument
    add("waveforms", nargs="+", type=Path, metavar="TABLE.nc", help="one or more waveform tables")
    _add_out_flag(parser, "DIR", "the folder to write")
    add("--drive", type=Path, metavar="RESULT.nc", help="invert the gain that this run measured")
    add_flags(parser, Export)


def _add_simulate_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `qcns simulate` to its parser."""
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


def _add_analysis_arguments(
    parser: argparse.ArgumentParser, out_example: str, out_help: str
) -> None:
    """Add the arguments that `qcns reconstruct` and `qcns fit` share to the parser of either."""
    add = parser.add_argument
    played = parser.add_mutually_exclusive_group()
    played.add_argument(
        "--waveforms", nargs="+", type=Path, help="what was played; default: decay curves"
    )
    played.add_argument(
        "--sequence", type=str.lower, choices=list(SEQUENCES), help="of curves that name none"
    )
    add(
        "--measurements",
        required=True,
        nargs="+",
        action="append",
        metavar=("FILE", "WORD=COLUMN"),
        help="counts or curves. For curves it may be repeated, and words say what the file holds, "
        "as in: t1.hdf5 sequence=t1 duration=x0 I=y0 Q=y1 references=2",
    )
    _add_out_flag(parser, out_example, out_help)
    add(
        "--select",
        action="append",
        default=[],
        type=_column_and_value,
        metavar="COLUMN=VALUE",
        help="use only these rows",
    )
    add_flags(parser, Analysis)
    add_flags(parser, Resources)
    _add_convention_flag(parser)


def _add_budget_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `qcns budget` to its parser."""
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
    _add_out_flag(parser, "BUDGET.nc", "also writes .png and .pdf")
    add_flags(parser, GateAim)
    add_flags(parser, GateQubit)


def _add_plot_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `qcns plot` to its parser."""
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
    _add_out_flag(parser, "FIGURE.png", "a PNG or PDF file")
    _add_convention_flag(parser)


def _add_out_flag(parser: argparse.ArgumentParser, example: str, help_text: str) -> None:
    """Add the required flag `--out`. In the help, `example` stands for its value."""
    parser.add_argument("--out", required=True, type=Path, metavar=example, help=help_text)


def _add_convention_flag(parser: argparse.ArgumentParser) -> None:
    """Add the flag `--convention`, which chooses how noise levels are shown."""
    parser.add_argument(
        "--convention",
        choices=CONVENTIONS,
        default=CONVENTIONS[0],
        help="how to show the levels; datasets are always two-sided",
    )


def _column_and_value(text: str) -> tuple[str, str]:
    """Split a value of `--select`, such as qubit=q0, into the column's name and its value."""
    column, equals_sign, value = text.partition("=")
    if not equals_sign:
        raise argparse.ArgumentTypeError(
            f"must be like qubit=q0, not {text}. Give a column's name, an equals sign and a value"
        )
    return column.strip(), value.strip()
