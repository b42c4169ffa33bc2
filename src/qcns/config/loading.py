"""From config files to checked settings: plain, complete, and with every table read in."""

import functools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from qcns.arrays import carried_unit
from qcns.config.blame import Blame, layer_of, message
from qcns.config.consistency import doubts, problems, reach_problems
from qcns.config.layers import COMMAND_LINE, EMPTY, Layer, command_line_layer, read_layer
from qcns.config.messages import KeyPath, explain
from qcns.config.misplaced import misplacement
from qcns.config.noise import TableFile, with_level
from qcns.config.schema import FAMILIES, NOISES, Config
from qcns.config.values import Section
from qcns.datasets.checksums import file_digest
from qcns.datasets.settings import merged, unit_of_key
from qcns.errors import InputError, warn
from qcns.readers.curves.files import only_source
from qcns.readers.curves.wildcards import matching_files
from qcns.readers.noise.levels import NoiseFile
from qcns.readers.noise.table import table_settings
from qcns.readers.tables.units import converted
from qcns.readers.waveforms.files import read_waveforms

S = TypeVar("S", bound=Section)
_MOST_PROBLEMS_SHOWN = 5


class UserFiles:
    """Readers of the noise tables and the probes that a config names. Each reads a file once."""

    def __init__(self) -> None:
        self.table = functools.cache(table_settings)
        self.probes = functools.cache(_own_probes)


def load_settings(
    files: Sequence[Path] = (),
    overrides: Mapping[str, Any] | None = None,
    *,
    override_words: Sequence[str] = (),
    source: str = COMMAND_LINE,
    of_export: bool = False,
) -> dict[str, Any]:
    """Lay `files` and then `overrides` over the defaults, and check the result.

    The `override_words` are the overrides as typed after --config, which show more of their commas.
    Messages call the overrides by the name `source`. The settings `of_export` simulate a sheet,
    which brings its own probes and its own shots.

    >>> load_settings(overrides={"simulation": {"t2_us": ["1e1", 4]}})["simulation"]["t2_us"]
    [4.0, 10.0]
    """
    # qcns simulate has flags of its own for the overrides, and its --config names a file.
    source = "the command line" if of_export else source
    layers = read_layers(files, overrides or {}, override_words, source)
    if of_export:
        # A measurement may name the very counts that are about to be simulated.
        return _settings([_without_measurements(layer) for layer in layers])
    return checked_settings(layers)


def read_layers(
    files: Sequence[Path], overrides: Mapping[str, Any], words: Sequence[str], source: str
) -> list[Layer]:
    """The first step of `load_settings`: a layer for each file, and then one for the overrides."""
    layers = [*map(read_layer, files), command_line_layer(source, overrides, words)]
    for layer in layers[:-1]:
        if not layer.values:
            warn(f"{layer.source}: {EMPTY}")
    # The workflow's config.yaml is read twice if it is also the one in the run's folder.
    distinct = {layer.folder / Path(layer.source).name: layer for layer in layers}
    for layer in distinct.values():
        for warning in layer.warnings:
            warn(warning)
    return layers


def checked_settings(layers: Sequence[Layer]) -> dict[str, Any]:
    """The second step of `load_settings`: the settings that the layers give together."""
    settings = _settings(layers)
    blame = Blame(layers, settings, Config().model_dump())
    # The reach of the probes can be worked out only on a grid that has no other problem.
    if found := list(problems(settings)) or list(reach_problems(settings["probes"])):
        raise InputError("\n".join(map(blame.describe, found[:_MOST_PROBLEMS_SHOWN])))
    for doubt in doubts(settings, layers):
        warn(blame.describe(doubt))
    return settings


def argument_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that a function's keywords make, each checked alone. None is the default."""
    return _settings([Layer("", Path.cwd(), _plain(values))])


def checked_arguments(model: type[S], values: Mapping[str, Any]) -> S:
    """Check keywords that are no part of the config."""
    return validated(model, [Layer("", Path.cwd(), _plain(values))])


def stated_settings(config: Path | Mapping[str, Any]) -> dict[str, Any]:
    """The noises, the qubit and the drive line of a config, with only the keys that it states."""
    layer = (
        read_layer(config) if isinstance(config, Path) else Layer("", Path.cwd(), _plain(config))
    )
    values = layer.values
    settings = _settings([_without_measurements(layer)])
    stated = {key: settings[key] for key in NOISES if values.get(key)}
    for name in ("qubit", "drive_line"):
        if values.get(name):
            stated[name] = {key: settings[name][key] for key in values[name]}
    return stated


def read_noises(path: Path, *, is_start: bool = False) -> dict[str, list[dict[str, Any]]]:
    """The `amplitude_noise` and the `dephasing_noise` of a config file. A start needs no levels."""
    layer = read_layer(path)
    if not (stated := {key: layer.values[key] for key in NOISES if layer.values.get(key)}):
        raise InputError(f"{path}: has no amplitude_noise or dephasing_noise. Add the components.")
    if is_start:
        stated = {
            k: list(map(with_level, x if isinstance(x, list) else [x])) for k, x in stated.items()
        }
    settings = _settings([replace(layer, values=stated)])
    return {key: settings[key] for key in stated}


def _without_measurements(layer: Layer) -> Layer:
    values = {key: value for key, value in layer.values.items() if key != "measurements"}
    return replace(layer, values=values)


def _plain(value: Any, key: str = "") -> Any:
    """A value with its containers turned into plain lists and mappings, and with no None in it."""
    if isinstance(value, Mapping):
        return {key: _plain(item, str(key)) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item, key) for item in value]
    if (unit := carried_unit(value)) not in ("", "1") and getattr(value, "shape", ()) == ():
        return _in_unit_of_key(key, float(getattr(value, "magnitude", value)), unit)
    if hasattr(value, "shape") and hasattr(value, "item") and value.shape == ():
        return value.item()
    return str(value) if isinstance(value, Path) else value


def _in_unit_of_key(key: str, number: float, unit: str) -> float:
    """A number that carries a unit, in the unit that the name of its key ends with."""
    wanted = unit_of_key(key)
    # Pint takes a radian as 1, so it would turn rad/s into Hz without the 2π.
    factor = converted(unit, wanted) if wanted and ("rad" in unit) == ("rad" in wanted) else None
    if not factor:
        raise InputError(f"{key}: carries the unit {unit[:40]!r}. Pass a plain number instead.")
    return number * factor


def _without_empty_sections(values: dict[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The values without any heading whose lines are all commented out."""
    return {
        key: _without_empty_sections(value, inner) if isinstance(value, dict) and inner else value
        for key, value in values.items()
        for inner in [defaults.get(key) if isinstance(defaults.get(key), dict) else None]
        if value is not None or inner is None
    }


def laid_over(layers: Sequence[Layer], model: type[Section]) -> dict[str, Any]:
    """The values that the layers give together, each overriding those before it."""
    defaults = Config().model_dump() if model is Config else {}
    values: dict[str, Any] = {}
    for layer in layers:
        for name in NOISES:
            noise = layer.values.get(name)
            if isinstance(noise, dict) and "model" in noise:
                values.pop(name, None)  # one component stands for a list, which is replaced whole
        values = merged(values, _without_empty_sections(layer.values, defaults))
    return values


def validated(model: type[S], layers: Sequence[Layer]) -> S:
    """The layers' values as a `model`, with each key checked alone."""
    try:
        return model.model_validate(laid_over(layers, model))
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the better hint.
        errors = sorted(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        lines = [_error_message(x, model, layers) for x in errors[:_MOST_PROBLEMS_SHOWN]]
        raise InputError("\n".join(lines)) from None


def _error_message(error: Mapping[str, Any], model: type[Section], layers: Sequence[Layer]) -> str:
    """One of pydantic's errors, after the layer and the key that it comes from."""
    key, text = explain(error, model)
    is_in_list = any(isinstance(step, int) for step in key)
    if isinstance(error["input"], dict) and not is_in_list:
        # Several layers may add to a mapping, so the blame is with the one that spoilt it.
        while len(layers) > 1 and (key, text) in _faults(model, layers[:-1]):
            layers = layers[:-1]
    layer = layer_of(layers, key)
    # A function's keywords come from no source, and have no sections to be misplaced in.
    if error["type"] == "extra_forbidden" and layer and layer.source:
        on_command_line = layer.source == COMMAND_LINE
        text = misplacement(key, error["input"], on_command_line=on_command_line) or text
    return message(layer, key, text)


def _faults(model: type[Section], layers: Sequence[Layer]) -> list[tuple[KeyPath, str]]:
    """Each key that is wrong in these layers taken together, and what is wrong with it."""
    try:
        model.model_validate(laid_over(layers, model))
    except ValidationError as error:
        return [explain(found, model) for found in error.errors()]
    return []


def _settings(layers: Sequence[Layer]) -> dict[str, Any]:
    return with_files_read(validated(Config, layers), layers, UserFiles())


def with_files_read(config: Config, layers: Sequence[Layer], files: UserFiles) -> dict[str, Any]:
    """A config as plain settings, with its tables read in and its other paths in full."""
    settings = config.model_dump()
    for name in NOISES:
        for position, component in enumerate(getattr(config, name)):
            if isinstance(component, TableFile):
                file = located_file(layers, (name, position, "file"), component.file)
                source = NoiseFile(**component.model_dump(exclude={"model"}))._replace(
                    file=str(file)
                )
                is_dephasing = name == "dephasing_noise"
                settings[name][position] = files.table(source, dephasing=is_dephasing)
    probes = settings["probes"]
    for name, file in probes["files"].items():
        probes["files"][name] = files.probes(located_file(layers, ("probes", "files", name), file))
    for name, measurement in settings["measurements"].items():
        _locate_measurement(
            layers, ("measurements", name), measurement, [*FAMILIES, *probes["files"]]
        )
    return settings


def _own_probes(path: Path) -> dict[str, Any]:
    """A file of waveforms, by its content, with the keys that describe a family's grid."""
    table = read_waveforms(path)
    grid = {"samples": len(table.time), "frequencies": len(table.probe), "dt_ns": table.dt * 1e9}
    return {"file": str(path), "sha256": file_digest(path), **grid}


def _locate_measurement(
    layers: Sequence[Layer], key: KeyPath, measurement: dict[str, Any], families: list[str]
) -> None:
    """Put each of a measurement's paths in its full form. A family's table becomes its name."""

    def located(name: str, entry: Any) -> Any:
        if isinstance(entry, list):
            return [located(name, item) for item in entry]
        if isinstance(entry, dict):
            return entry | {"file": located(name, entry["file"])}
        return str(located_file(layers, (*key, name), entry))

    tables = {Path(f"results/waveforms/{family}.nc").absolute(): family for family in families}
    if (waveforms := measurement["waveforms"]) not in (None, *families):
        family = tables.get(Path(waveforms).absolute())
        measurement["waveforms"] = family or located("waveforms", waveforms)
    measurement.update({name: located(name, measurement[name]) for name in ("counts", "gates")})
    if measurement["waveforms"] and not measurement["by"]:
        _require_one_table(layers, (*key, "counts"), measurement["counts"])


def _require_one_table(layers: Sequence[Layer], key: KeyPath, counts: Any) -> None:
    try:
        only_source(counts)
    except InputError as error:
        problem = str(error).removeprefix("counts: ")
        raise InputError(message(layer_of(layers, key), key, problem)) from None


def located_file(layers: Sequence[Layer], key: KeyPath, name: str) -> Path:
    """A path, taken from the config file that names it, or else from the run's folder."""
    layer = layer_of(layers, key) or layers[-1]
    for folder in (layer.folder, Path.cwd()):
        with suppress(OSError, ValueError, RuntimeError):  # no match, or a name no file can have
            path = folder / Path(name).expanduser()
            first_match, _ = matching_files(path)[0]
            if first_match.is_file():
                return path
    missing = name if name.startswith("~") else layer.folder / name
    problem = f"there is no file {missing}. Check the path."
    raise InputError(message(layer, key, problem))
