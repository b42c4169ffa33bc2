"""What each subcommand does. Slow imports wait for the subcommand that needs them."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from qcns.api import reports
from qcns.api.measured import Measured, MeasuredCurves, measure
from qcns.cli.overwriting import SIMULATED, check_outputs, writing
from qcns.config.layers import read_layer
from qcns.config.loading import checked_arguments, load_settings, read_noises
from qcns.config.options import Export, Goal
from qcns.config.schema import Analysis
from qcns.config.values import Section
from qcns.datasets.atomic import write_text
from qcns.datasets.sheet import passes_for, sheet_text
from qcns.datasets.spectrum import Spectrum
from qcns.errors import InputError, warn
from qcns.lab.overwriting import SHEET, TABLE
from qcns.pipeline.launch import write_config
from qcns.qubit import ReadoutError
from qcns.simulation.scenarios import Scenario

_DPI = 200


def init(options: Namespace) -> None:
    print(f"Wrote {write_config(options.preset)}. Edit it if you like, then: qcns run")


def plan(options: Namespace) -> None:
    from qcns.planning.experiment import plan_experiment

    check_outputs("plan", outputs := _outputs(options.out, ".nc"), [])
    found = plan_experiment(checked_arguments(Goal, _given(Goal, options)))
    with writing("plan", outputs, []) as (dataset,):
        found.save(dataset)
    print(f"{reports.plan_remarks(found)}\nWrote {options.out}. Export it to get the sheet.")


def export(options: Namespace) -> None:
    from qcns.lab.export import prepare, write

    if not (options.format or options.instrument):
        raise InputError("export needs --format, or an --instrument, which implies its format.")
    chosen = checked_arguments(Export, _given(Export, options))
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
    settings = load_settings(files, {} if options.seed is None else {"seed": options.seed})
    shots = int(options.shots or 0) or settings["simulation"]["shots"]
    exported, sweeps = read_export(folder, shots, name="--shots"), Plan(settings).sweeps
    # The default sweeps are the paper's, so only those that the files state count.
    keys = {"combined": "combined", "": "t2_us", "t2": "t2_us", "detuning": "detunings_rad_per_us"}
    layers = [read_layer(file) for file in files]
    kinds = [
        kind for kind, key in keys.items() if any(x.states(("simulation", key)) for x in layers)
    ]
    scenario = next((x for kind in kinds for x in sweeps[kind]), Scenario())
    survived = rehearse(exported.table, exported.rows, settings, scenario)
    header, *lines = sheet_text(exported.rows, exported.identity, survived.tolist()).splitlines()
    with writing("simulate", outputs, files) as (sheet,):
        write_text(sheet, f"{header},note\n" + "".join(f"{line},{SIMULATED}\n" for line in lines))
    print(
        f"Wrote {len(lines)} simulated rows to {outputs[0]}, for the qubit of {files[-1]} in the "
        f"scenario {scenario.name or 'with no detuning or dephasing'}."
    )


def reconstruct(options: Namespace) -> None:
    outputs, inputs = _outputs(options.out, ".nc", ".csv", ".png", ".pdf"), _inputs(options)
    check_outputs("reconstruct", outputs, inputs)
    spectrum = _measured(options).spectrum()
    with writing("reconstruct", outputs, inputs) as (dataset, table, *plots):
        spectrum.save(dataset)
        write_text(table, reports.spectrum_csv(spectrum, options.convention))
        _draw(plots, spectrum, options)
    _report(spectrum.warnings(), reports.spectrum_remarks(spectrum, options.convention), outputs)


def fit(options: Namespace) -> None:
    outputs = _outputs(options.out, ".yaml", ".nc", ".png", ".pdf")
    check_outputs("fit", outputs, inputs := [*_inputs(options), *filter(None, [options.model])])
    start = read_noises(options.model) if options.model else {}
    found = _measured(options).fit(start)
    with writing("fit", outputs, inputs) as (config, dataset, *plots):
        write_text(config, reports.fit_config(found))
        found.save(dataset)
        _draw(plots, found, options)
    remarks = [reports.fit_remarks(found), found.calibration, found.drive_line]
    _report(found.warnings(), "\n".join(filter(None, remarks)), outputs)


def plot(options: Namespace) -> None:
    from qcns.api.plotting import plot as figure_of
    from qcns.plotting.style import draw_to

    outputs = _outputs(options.out, ".pdf" if options.out.suffix == ".pdf" else ".png")
    tables = [
        {"model": "table", "file": file, **dict(map(_pair, keys))} for file, *keys in options.table
    ]
    check_outputs("plot", outputs, options.results)
    compared = [*options.results, *tables]
    is_alone = len(compared) == 1 and options.results[0].suffix not in (".yaml", ".yml")
    figure = figure_of(compared[0] if is_alone else compared, convention=options.convention)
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


def _draw(paths: list[Path], spectrum: Spectrum, options: Namespace) -> None:
    from qcns.plotting.spectrum import draw_spectrum
    from qcns.plotting.style import draw_to

    draw_to(paths, _DPI, draw_spectrum, spectrum, options.convention, command=options.command)


def _given(model: type[Section], options: Namespace) -> dict[str, Any]:
    """The options that are keys of the model."""
    values = dict(vars(options))
    rates = {key: values.get(key) for key in vars(ReadoutError())}
    if any(rate is not None for rate in rates.values()):
        values["readout_error"] = vars(ReadoutError(*(rate or 0 for rate in rates.values())))
    return {key: values.get(key) for key in model.model_fields}


def _outputs(out: Path, *suffixes: str) -> list[Path]:
    if out.suffix.replace(".yml", ".yaml") != suffixes[0] or out.is_dir():
        raise InputError(f"{out}: --out must be a file whose name ends in {suffixes[0]}.")
    return [out, *(out.with_suffix(suffix) for suffix in suffixes[1:])]


def _inputs(options: Namespace) -> list[Path]:
    return [*(options.waveforms or []), options.measurements]


def _measured(options: Namespace) -> Measured | MeasuredCurves:
    analysis = checked_arguments(
        Analysis, _given(Analysis, options) | {"select": dict(options.select)}
    )
    return measure(
        options.waveforms or [options.sequence], options.measurements, analysis.model_dump()
    )


def _report(warnings: list[str], remarks: str, outputs: list[Path]) -> None:
    for warning in warnings:
        warn(warning)
    print(f"{remarks}\nWrote {', '.join(map(str, outputs))}.")
