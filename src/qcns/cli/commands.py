"""What each subcommand does. The function `fit` runs `qcns fit`, and so on.

Each function takes the parsed command line. Slow imports wait for the subcommand that needs them.
"""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from qcns.api.data_sets import analyse
from qcns.api.measured import Start, Task
from qcns.api.outputs import (
    config_of,
    csv_of,
    curve_table_of,
    remarks_of,
    require_writable,
    warnings_of,
)
from qcns.api.plan_report import plan_remarks
from qcns.cli.file_arguments import measurement_entries, output_paths, table_component
from qcns.cli.option_flags import section_from_flags
from qcns.cli.overwriting import check_outputs, mark_as_simulated, writing
from qcns.config.analysis import Analysis
from qcns.config.layers import read_layer
from qcns.config.loading import load_settings, read_noises
from qcns.config.options import GateQubit, Goal, Rehearsal, Resources
from qcns.datasets.atomic import write_text
from qcns.datasets.sheet import SIMULATED, passes_for, sheet_text
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey
from qcns.errors import InputError, warn
from qcns.lab.options import Export
from qcns.lab.overwriting import SHEET, TABLE
from qcns.pipeline.launch import write_config
from qcns.readers.curves.files import paths_of
from qcns.simulation.scenarios import Scenario

_DPI = 200  # of PNG figures

# The kinds of scenario in the order in which `qcns simulate` prefers them, each with the key under
# `simulation` that states it. The kind "" is dephasing at its measured level.
_SCENARIO_KEYS = {
    "combined": "combined",
    "": "t2_us",
    "t2": "t2_us",
    "detuning": "detunings_rad_per_us",
}


def init(options: Namespace) -> None:
    """Run `qcns init`: write a config.yaml into the current folder."""
    path = write_config(options.preset)
    print(f"Wrote {path}. Edit it if you like, then: qcns run")


def plan(options: Namespace) -> None:
    """Run `qcns plan`: choose the drive waveforms and shots that best measure a noise spectrum.

    `options` is the parsed command line. The plan is saved as a netCDF file, and summarised.
    """
    from qcns.planning.experiment import plan_experiment

    outputs = output_paths(options.out, ".nc")
    check_outputs("plan", outputs, [])
    table = plan_experiment(section_from_flags(Goal, options))
    with writing("plan", outputs, []) as (dataset,):
        table.save(dataset)
    print(f"{plan_remarks(table)}\nWrote {options.out}. Export it to get the sheet.")


def export(options: Namespace) -> None:
    """Run `qcns export`: write waveforms for an instrument, and a blank table for their counts."""
    from qcns.lab.export import prepare, write

    if not (options.format or options.instrument):
        raise InputError(
            "export needs --format, or an --instrument, which implies its format. Add one, such as "
            "--format csv or --instrument hdawg."
        )
    experiment = prepare(options.waveforms, section_from_flags(Export, options), options.drive)
    write(experiment, options.out, options.waveforms)

    print(
        f"Wrote {len(experiment.table.probe)} probes of {experiment.sampling.samples:,} samples, "
        f"at {experiment.sampling.rate:g} a second, to {options.out}."
    )
    if experiment.stretch != 1:
        print(f"To fit a whole length, they last {100 * (experiment.stretch - 1):.3g}% longer.")
    for remark in experiment.sampling.remarks:
        print(remark)
    passes = passes_for(experiment.rows)
    if passes:
        print(
            f"Go through the whole sheet {passes} times, with 1/{passes} of each row's shots in "
            "each pass. Then every row sees the same mean T1."
        )
    print(f"Fill in {options.out / SHEET}, and reconstruct with {options.out / TABLE}.")


def simulate(options: Namespace) -> None:
    """Run `qcns simulate`: make the measurements that `qcns export` listed, on a simulated qubit.

    `options` is the parsed command line. The counts are written to a CSV file, as a lab would.
    """
    from qcns.api.rehearsal import rehearse
    from qcns.lab.stacks import read_export

    folder = options.export.parent if options.export.is_file() else options.export
    outputs = output_paths(options.out or folder / SHEET, ".csv")
    configs = options.config or [_default_config()]
    check_outputs("simulate", outputs, configs)

    overrides = {} if options.seed is None else {"seed": options.seed}
    settings = load_settings(configs, overrides, of_export=True)
    shots = section_from_flags(Rehearsal, options).shots or settings["simulation"]["shots"]
    exported = read_export(folder, shots, name="--shots")
    scenario = _stated_scenario(settings, configs)
    survived = rehearse(exported.table, exported.rows, settings, scenario)

    header, *rows = sheet_text(exported.rows, exported.identity, survived.tolist()).splitlines()
    noted_rows = "".join(f"{row},{SIMULATED}\n" for row in rows)
    with writing("simulate", outputs, configs) as (sheet,):
        write_text(sheet, f"{header},note\n{noted_rows}")
    mark_as_simulated(outputs[0])
    print(
        f"Wrote {len(rows)} simulated rows to {outputs[0]}, for the qubit of {configs[-1]} in the "
        f"scenario {scenario.name or 'with no detuning or dephasing'}."
    )


def _default_config() -> Path:
    """The path of the config.yaml in the current folder, which must exist."""
    path = Path("config.yaml")
    if not path.is_file():
        raise InputError(
            "there is no config.yaml to say what to simulate. Write one with qcns init --preset "
            "transmon, or name one with --config."
        )
    return path


def _stated_scenario(settings: dict[str, Any], configs: Sequence[Path]) -> Scenario:
    """The detuning and the T2 of the qubit that `qcns simulate` simulates.

    `settings` is the whole config, which may list several values of each. The first is taken, but
    only from a list that the user's own files, `configs`, state. The default lists reproduce the
    published paper, so they do not count. If the files state none, the qubit has no detuning and no
    dephasing.
    """
    from qcns.pipeline.plan import Plan

    scenarios = Plan(settings).scenarios_by_kind
    layers = [read_layer(config) for config in configs]
    for kind, key in _SCENARIO_KEYS.items():
        is_stated = any(layer.states(("simulation", key)) for layer in layers)
        if is_stated and scenarios[kind]:
            return scenarios[kind][0]
    return Scenario()


def reconstruct(options: Namespace) -> None:
    """Run `qcns reconstruct`: turn counts into a spectrum, and write its dataset, CSV and plots."""
    outputs = output_paths(options.out, ".nc", ".csv", ".png", ".pdf")
    inputs = _analysis_inputs(options)
    check_outputs("reconstruct", outputs, inputs)
    require_writable(outputs)

    result = _analyse(options, start=None)
    with writing("reconstruct", outputs, inputs) as (dataset, table, *plots):
        result.save(dataset)
        write_text(table, csv_of(result, options.convention))
        _draw(plots, dataset, "reconstruct", options.convention)
    summary = remarks_of(result, options.convention)
    _print_report(warnings_of(result), summary, outputs, curve_table=curve_table_of(result))


def fit(options: Namespace) -> None:
    """Run `qcns fit`: fit a noise model to counts, and write its config, dataset and plots."""
    suffixes = [".yaml", ".nc", ".png", ".pdf"]
    if options.by:
        suffixes.append(".csv")  # with a row for each data set
    outputs = output_paths(options.out, *suffixes)
    inputs = _analysis_inputs(options)
    if options.model:
        inputs.append(options.model)
    check_outputs("fit", outputs, inputs)
    require_writable(outputs)

    # With an empty start, the fit proposes a model itself.
    start = read_noises(options.model, is_start=True) if options.model else {}
    result = _analyse(options, start)
    with writing("fit", outputs, inputs) as (config, dataset, png, pdf, *tables):
        write_text(config, config_of(result))
        result.save(dataset)
        _draw([png, pdf], dataset, "fit", options.convention)
        for table in tables:
            write_text(table, csv_of(result))
    _print_report(
        warnings_of(result), remarks_of(result), outputs, curve_table=curve_table_of(result)
    )


def _analysis_inputs(options: Namespace) -> list[Path]:
    """The files of waveforms and of counts that `qcns reconstruct` or `qcns fit` will read."""
    waveforms = options.waveforms or []
    counts = measurement_entries(options.measurements)
    return [*waveforms, *paths_of(counts)]


def _analyse(options: Namespace, start: Start | None) -> Spectrum | Survey:
    """Turn the measured counts that the parsed command line, `options`, names into a spectrum.

    If `start` is not None, fit a noise model instead, with `start` as the first guess.
    """
    if options.waveforms:
        probe_sources = options.waveforms
    elif options.sequence:
        probe_sources = [options.sequence]
    else:
        probe_sources = []
    counts = measurement_entries(options.measurements)
    resources = section_from_flags(Resources, options)
    analysis = section_from_flags(Analysis, options)
    task = Task.of(probe_sources, counts, analysis.model_dump(), start)
    return analyse(task, counts, resources.cores)


def budget(options: Namespace) -> None:
    """Run `qcns budget`: split the error of gates by cause, and write the dataset and its plots."""
    from qcns.api.budget import budget_of
    from qcns.api.budget_report import budget_remarks
    from qcns.api.budget_warnings import budget_warnings
    from qcns.api.gate_arguments import aim_of

    outputs = output_paths(options.out, ".nc", ".png", ".pdf")
    inputs = [*options.results, *options.gate]
    check_outputs("budget", outputs, inputs)

    aim = aim_of(options.target, options.virtual_z)
    qubit = section_from_flags(GateQubit, options)
    result = budget_of(options.results, options.gate, None, qubit, aim)
    with writing("budget", outputs, inputs) as (dataset, *plots):
        result.save(dataset)
        _draw(plots, dataset, "budget")
    _print_report(budget_warnings(result), budget_remarks(result), outputs)


def plot(options: Namespace) -> None:
    """Run `qcns plot`: draw one result, or compare several spectra, noise models and tables."""
    from qcns.api import plotting
    from qcns.plotting.style import draw_to

    suffix = ".pdf" if options.out.suffix == ".pdf" else ".png"
    outputs = output_paths(options.out, suffix)
    tables = [table_component(arguments) for arguments in options.table]
    check_outputs("plot", outputs, options.results)

    items = [*options.results, *tables]
    # A noise model in YAML has no plot of its own, so even a single one is drawn as a comparison.
    is_single_dataset = len(items) == 1 and options.results[0].suffix not in (".yaml", ".yml")
    figure = plotting.plot(items[0] if is_single_dataset else items, convention=options.convention)
    with writing("plot", outputs, options.results) as paths:
        draw_to(paths, _DPI, lambda: figure, command="plot")
    print(f"Wrote {options.out}.")


def _draw(paths: list[Path], dataset: Path, command: str, convention: str = "two-sided") -> None:
    """Plot the result in the netCDF file `dataset`, and save the figure to each of `paths`.

    `convention` is the form of a spectrum's levels, such as "dBc/Hz". Each figure's metadata names
    the subcommand, `command`, so that the same subcommand may later overwrite it.
    """
    from qcns.api.plotting import figure_of
    from qcns.plotting.style import draw_to

    draw_to(paths, _DPI, figure_of, dataset, convention, command=command)


def _print_report(
    warnings: Iterable[str], summary: str, outputs: list[Path], curve_table: str = ""
) -> None:
    """Print a command's table of decay curves, its warnings, its summary and its output files."""
    if curve_table:
        print(curve_table, flush=True)  # before the warnings, even if both streams go to one file
    for warning in warnings:
        warn(warning)
    written = ", ".join(str(path) for path in outputs)
    print(f"{summary}\nWrote {written}.")
