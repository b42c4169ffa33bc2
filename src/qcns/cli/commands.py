"""What each subcommand does. Slow imports wait for the subcommand that needs them."""

import os
import re
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from qcns.api import reports
from qcns.api.data_sets import analyse
from qcns.api.measured import Start, Task
from qcns.api.outputs import config_of, lead_of, remarks_of, require_writable, table_of, warnings_of
from qcns.cli.option_flags import given
from qcns.cli.overwriting import check_outputs, sign_rehearsal, writing
from qcns.config.layers import read_layer
from qcns.config.loading import load_settings, read_noises
from qcns.config.options import GateQubit, Goal, Rehearsal, Resources
from qcns.config.schema import Analysis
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

_DPI = 200
_LONGEST_NAME = 230  # bytes, which leaves room in 255 for the name of a file while it is written


def init(options: Namespace) -> None:
    print(f"Wrote {write_config(options.preset)}. Edit it if you like, then: qcns run")


def plan(options: Namespace) -> None:
    from qcns.planning.experiment import plan_experiment

    check_outputs("plan", outputs := _outputs(options.out, ".nc"), [])
    found = plan_experiment(given(Goal, options))
    with writing("plan", outputs, []) as (dataset,):
        found.save(dataset)
    print(f"{reports.plan_remarks(found)}\nWrote {options.out}. Export it to get the sheet.")


def export(options: Namespace) -> None:
    from qcns.lab.export import prepare, write

    if not (options.format or options.instrument):
        raise InputError("export needs --format, or an --instrument, which implies its format.")
    chosen = given(Export, options)
    experiment = prepare(options.waveforms, chosen, options.drive)
    write(experiment, options.out, options.waveforms)
    print(
        f"Wrote {len(experiment.table.probe)} probes of {experiment.sampling.samples:,} samples, "
        f"at {experiment.sampling.rate:g} a second, to {options.out}."
    )
    if experiment.stretch != 1:
        print(f"To fit a whole length, they last {100 * (experiment.stretch - 1):.3g}% longer.")
    for remark in experiment.sampling.remarks:
        print(remark)
    if passes := passes_for(experiment.rows):
        print(
            f"Go through the whole sheet {passes} times, with 1/{passes} of each row's shots in "
            "each pass. Then every row sees the same mean T1."
        )
    print(f"Fill in {options.out / SHEET}, and reconstruct with {options.out / TABLE}.")


def simulate(options: Namespace) -> None:
    from qcns.api.rehearsal import rehearse
    from qcns.lab.stacks import read_export
    from qcns.pipeline.plan import Plan

    folder = options.export.parent if options.export.is_file() else options.export
    outputs = _outputs(options.out or folder / SHEET, ".csv")
    files = options.config or [x for x in [Path("config.yaml")] if x.is_file()]
    if not files:
        raise InputError(
            "there is no config.yaml to say what to simulate. Write one with qcns init --preset "
            "transmon, or name one with --config."
        )
    check_outputs("simulate", outputs, files)
    settings = load_settings(
        files, {} if options.seed is None else {"seed": options.seed}, of_export=True
    )
    shots = given(Rehearsal, options).shots or settings["simulation"]["shots"]
    exported = read_export(folder, shots, name="--shots")
    scenarios = Plan(settings).scenarios_by_kind
    # The default scenarios are the paper's, so only those that the files state count.
    keys = {"combined": "combined", "": "t2_us", "t2": "t2_us", "detuning": "detunings_rad_per_us"}
    layers = [read_layer(file) for file in files]
    kinds = [
        kind for kind, key in keys.items() if any(x.states(("simulation", key)) for x in layers)
    ]
    scenario = next((x for kind in kinds for x in scenarios[kind]), Scenario())
    survived = rehearse(exported.table, exported.rows, settings, scenario)
    header, *lines = sheet_text(exported.rows, exported.identity, survived.tolist()).splitlines()
    with writing("simulate", outputs, files) as (sheet,):
        write_text(sheet, f"{header},note\n" + "".join(f"{line},{SIMULATED}\n" for line in lines))
    sign_rehearsal(outputs[0])
    print(
        f"Wrote {len(lines)} simulated rows to {outputs[0]}, for the qubit of {files[-1]} in the "
        f"scenario {scenario.name or 'with no detuning or dephasing'}."
    )


def reconstruct(options: Namespace) -> None:
    outputs, inputs = _outputs(options.out, ".nc", ".csv", ".png", ".pdf"), _inputs(options)
    check_outputs("reconstruct", outputs, inputs)
    require_writable(outputs)
    found = _analysed(options, None)
    with writing("reconstruct", outputs, inputs) as (dataset, table, *plots):
        found.save(dataset)
        write_text(table, table_of(found, options.convention))
        _draw(plots, dataset, options)
    _report(warnings_of(found), remarks_of(found, options.convention), outputs, lead_of(found))


def fit(options: Namespace) -> None:
    outputs = _outputs(options.out, ".yaml", ".nc", ".png", ".pdf", *[".csv"] * bool(options.by))
    check_outputs("fit", outputs, inputs := [*_inputs(options), *filter(None, [options.model])])
    require_writable(outputs)
    found = _analysed(options, read_noises(options.model, is_start=True) if options.model else {})
    with writing("fit", outputs, inputs) as (config, dataset, png, pdf, *tables):
        write_text(config, config_of(found))
        found.save(dataset)
        _draw([png, pdf], dataset, options)
        for table in tables:
            write_text(table, table_of(found))
    _report(warnings_of(found), remarks_of(found), outputs, lead_of(found))


def budget(options: Namespace) -> None:
    from qcns.api.budget import budget_of
    from qcns.api.budget_report import budget_remarks
    from qcns.api.budget_warnings import budget_warnings
    from qcns.api.gate_arguments import aim_of

    outputs = _outputs(options.out, ".nc", ".png", ".pdf")
    inputs = [*options.results, *options.gate]
    check_outputs("budget", outputs, inputs)
    aim = aim_of(options.target, options.virtual_z)
    found = budget_of(options.results, options.gate, None, given(GateQubit, options), aim)
    with writing("budget", outputs, inputs) as (dataset, *plots):
        found.save(dataset)
        _draw(plots, dataset, options)
    _report(budget_warnings(found), budget_remarks(found), outputs)


def plot(options: Namespace) -> None:
    from qcns.api.plotting import plot as plot_of
    from qcns.plotting.style import draw_to

    outputs = _outputs(options.out, ".pdf" if options.out.suffix == ".pdf" else ".png")
    tables = [
        {"model": "table", "file": file, **dict(map(_pair, keys))} for file, *keys in options.table
    ]
    check_outputs("plot", outputs, options.results)
    compared = [*options.results, *tables]
    is_alone = len(compared) == 1 and options.results[0].suffix not in (".yaml", ".yml")
    figure = plot_of(compared[0] if is_alone else compared, convention=options.convention)
    with writing("plot", outputs, options.results) as paths:
        draw_to(paths, _DPI, lambda: figure, command="plot")
    print(f"Wrote {options.out}.")


def _pair(text: str) -> tuple[str, str]:
    key, is_pair, value = text.partition("=")
    if not is_pair:
        raise InputError(
            f"--table: takes a file, and then keys like convention=dBc/Hz, not {text}."
        )
    return key, value


def _draw(paths: list[Path], dataset: Path, options: Namespace) -> None:
    from qcns.api.plotting import figure_of
    from qcns.plotting.style import draw_to

    convention = getattr(options, "convention", "two-sided")
    draw_to(paths, _DPI, figure_of, dataset, convention, command=options.command)


def _outputs(out: Path, *suffixes: str) -> list[Path]:
    if out.suffix.replace(".yml", ".yaml") != suffixes[0] or os.path.isdir(out):  # noqa: PTH112
        raise InputError(f"{out}: --out must be a file whose name ends in {suffixes[0]}.")
    if len(os.fsencode(out.name)) > _LONGEST_NAME:
        raise InputError(f"--out: the name has over {_LONGEST_NAME} characters. Shorten it.")
    return [out, *(out.with_suffix(suffix) for suffix in suffixes[1:])]


def _counts(options: Namespace) -> list[dict[str, str]]:
    """Each file of `--measurements` with its words. A shell's own wildcard may give several."""
    entries = []
    for first, *rest in options.measurements:
        is_word = [bool(re.match(r"\w+=", x)) and not os.path.isfile(x) for x in rest]  # noqa: PTH113
        words = [x.split("=", 1) for x, found in zip(rest, is_word, strict=True) if found]
        if len(dict(words)) < len(words):
            raise InputError(f"{first}: has one of its words twice. Keep one.")
        files = [first, *(x for x, found in zip(rest, is_word, strict=True) if not found)]
        entries += [{**dict(words), "file": file} for file in files]
    return entries


def _inputs(options: Namespace) -> list[Path]:
    return [*(options.waveforms or []), *paths_of(_counts(options))]


def _analysed(options: Namespace, start: Start | None) -> Spectrum | Survey:
    sources, counts = (
        options.waveforms or [options.sequence] * bool(options.sequence),
        _counts(options),
    )
    cores = given(Resources, options).cores
    task = Task.of(sources, counts, given(Analysis, options).model_dump(), start)
    return analyse(task, counts, cores)


def _report(warnings: Iterable[str], remarks: str, outputs: list[Path], lead: str = "") -> None:
    if lead:
        print(lead, flush=True)  # before the warnings, even if both streams go to one file
    for warning in warnings:
        warn(warning)
    print(f"{remarks}\nWrote {', '.join(map(str, outputs))}.")
