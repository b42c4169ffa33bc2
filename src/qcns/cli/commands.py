"""What each subcommand does. Slow imports wait for the subcommand that needs them."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from qcns.api import reports
from qcns.api.measured import Measured, measure
from qcns.cli.overwriting import check_outputs
from qcns.config.loading import checked_arguments, read_start
from qcns.config.options import Export, Goal
from qcns.config.schema import Analysis
from qcns.config.values import Section
from qcns.datasets.atomic import write_text
from qcns.datasets.sheet import passes_for
from qcns.errors import InputError, warn
from qcns.lab.overwriting import SHEET, TABLE
from qcns.pipeline.launch import write_config
from qcns.qubit import ReadoutError

_DPI = 200


def init(options: Namespace) -> None:
    print(f"Wrote {write_config(options.preset)}. Edit it if you like, then: qcns run")


def plan(options: Namespace) -> None:
    from qcns.planning.experiment import plan_experiment

    check_outputs(_outputs(options.out, ".nc"), [])
    found = plan_experiment(checked_arguments(Goal, _given(Goal, options)))
    found.save(options.out)
    print(f"{reports.plan_remarks(found)}\nWrote {options.out}. Export it to get the sheet.")


def export(options: Namespace) -> None:
    from qcns.lab.export import prepare, write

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


def reconstruct(options: Namespace) -> None:
    dataset, table, *plots = outputs = _outputs(options.out, ".nc", ".csv", ".png", ".pdf")
    spectrum = _measured(options, outputs).spectrum()
    from qcns.plotting.spectrum import draw_spectrum
    from qcns.plotting.style import draw_to

    spectrum.save(dataset)
    write_text(table, reports.spectrum_csv(spectrum))
    draw_to(plots, _DPI, draw_spectrum, spectrum)
    _report(spectrum.warnings(), reports.spectrum_remarks(spectrum), outputs)


def fit(options: Namespace) -> None:
    config, dataset, *plots = outputs = _outputs(options.out, ".yaml", ".nc", ".png", ".pdf")
    start = read_start(options.model) if options.model else []
    found = _measured(options, outputs, *filter(None, [options.model])).fit(start)
    from qcns.plotting.spectrum import draw_fit
    from qcns.plotting.style import draw_to

    write_text(config, reports.fit_config(found))
    found.save(dataset)
    draw_to(plots, _DPI, draw_fit, found)
    _report(found.warnings(), f"{found.calibration}\n{reports.fit_remarks(found)}", outputs)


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


def _measured(options: Namespace, outputs: list[Path], *inputs: Path) -> Measured:
    check_outputs(outputs, [*options.waveforms, options.measurements, *inputs])
    analysis = checked_arguments(
        Analysis, _given(Analysis, options) | {"select": dict(options.select)}
    )
    return measure(options.waveforms, options.measurements, analysis.model_dump())


def _report(warnings: list[str], remarks: str, outputs: list[Path]) -> None:
    for warning in warnings:
        warn(warning)
    print(f"{remarks}\nWrote {', '.join(map(str, outputs))}.")
