"""From config files to checked settings: plain, complete, and with every table read in."""

import functools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from qcns.config.consistency import Problem, check_reach, doubts, problems
from qcns.config.layers import EMPTY, Layer, read_layer
from qcns.config.messages import KeyPath, dotted, explain
from qcns.config.noise import TableFile
from qcns.config.schema import FAMILIES, Config
from qcns.config.values import Section
from qcns.datasets.settings import merged
from qcns.errors import InputError, warn
from qcns.readers.noise_levels import NoiseFile
from qcns.readers.noise_table import table_settings

S = TypeVar("S", bound=Section)
NOISES = ("amplitude_noise", "dephasing_noise")
_MOST_PROBLEMS_SHOWN = 5


def load_settings(
    files: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Lay `files` and then `overrides` over the defaults, and check the result.

    >>> load_settings(overrides={"simulation": {"t2_us": ["1e1", 4]}})["simulation"]["t2_us"]
    [4.0, 10.0]
    """
    layers = [*map(read_layer, files), Layer("--config", Path.cwd(), dict(overrides or {}))]
    for layer in layers[:-1]:
        if not layer.values:
            warn(f"{layer.source}: {EMPTY}")
    settings = _settings(layers)
    if found := list(problems(settings)):
        raise _refusal(layers, found)
    check_reach(settings["probes"])
    for key, doubt in doubts(settings, layers):
        warn(_located_text(layers, key, doubt))
    return settings


def argument_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that a function's keywords make, each checked alone. None is the default."""
    return _settings([Layer("", Path.cwd(), _plain(values))])


def checked_arguments(model: type[S], values: Mapping[str, Any]) -> S:
    """Check keywords that are no part of the config."""
    return _validated(model, [Layer("", Path.cwd(), _plain(values))])


def read_noises(path: Path) -> dict[str, list[dict[str, Any]]]:
    """The `amplitude_noise` and the `dephasing_noise` that a config file states."""
    layer = read_layer(path)
    if not (stated := {key: layer.values[key] for key in NOISES if layer.values.get(key)}):
        raise InputError(f"{path}: has no amplitude_noise or dephasing_noise. Add the components.")
    settings = _settings([replace(layer, values=stated)])
    return {key: settings[key] for key in stated}


def _plain(value: Any) -> Any:
    """Python's and NumPy's containers as YAML would give them, less what is None."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "shape") and hasattr(value, "item") and value.shape == ():
        return value.item()
    return str(value) if isinstance(value, Path) else value


def _without_empty_sections(values: dict[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """A heading with all its lines commented out changes nothing."""
    return {
        key: _without_empty_sections(value, inner) if isinstance(value, dict) and inner else value
        for key, value in values.items()
        for inner in [defaults.get(key) if isinstance(defaults.get(key), dict) else None]
        if value is not None or inner is None
    }


def _validated(model: type[S], layers: Sequence[Layer]) -> S:
    defaults = Config().model_dump() if model is Config else {}
    values = (_without_empty_sections(layer.values, defaults) for layer in layers)
    try:
        return model.model_validate(functools.reduce(merged, values))
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the better hint.
        errors = sorted(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise _refusal(layers, [explain(x, model) for x in errors[:_MOST_PROBLEMS_SHOWN]]) from None


def _settings(layers: Sequence[Layer]) -> dict[str, Any]:
    config = _validated(Config, layers)
    settings = config.model_dump()
    for name in NOISES:
        for position, component in enumerate(getattr(config, name)):
            if isinstance(component, TableFile):
                file = _located(layers, (name, position, "file"), component.file)
                source = NoiseFile(**component.model_dump(exclude={"model"}))._replace(
                    file=str(file)
                )
                is_dephasing = name == "dephasing_noise"
                settings[name][position] = table_settings(source, dephasing=is_dephasing)
    for name, measurement in settings["measurements"].items():
        key, waveforms = ("measurements", name), measurement["waveforms"]
        if waveforms is not None:
            waveforms = str(_family(waveforms) or _located(layers, (*key, "waveforms"), waveforms))
        counts = _located(layers, (*key, "counts"), measurement["counts"])
        measurement.update(waveforms=waveforms, counts=str(counts))
    return settings


def _family(waveforms: str) -> str | None:
    """The family that a measurement names, outright or by the path of its table in this run."""
    tables = {Path(f"results/waveforms/{family}.nc").absolute(): family for family in FAMILIES}
    return waveforms if waveforms in FAMILIES else tables.get(Path(waveforms).absolute())


def _layer_of(layers: Sequence[Layer], key: KeyPath) -> Layer | None:
    """The last layer that states the key or, failing that, the section around it."""
    enclosing = (key[:length] for length in range(len(key), 0, -1))
    return next((x for part in enclosing for x in reversed(layers) if x.states(part)), None)


def _located(layers: Sequence[Layer], key: KeyPath, name: str) -> Path:
    """A path is taken from the config file that names it, or else from the run's folder."""
    layer = _layer_of(layers, key) or layers[-1]
    with suppress(OSError, ValueError, RuntimeError):  # a name that no file can have
        for folder in (layer.folder, Path.cwd()):
            if (path := folder / Path(name).expanduser()).is_file():
                return path
    raise _refusal(layers, [(key, f"there is no file {layer.folder / name}. Check the path.")])


def _located_text(layers: Sequence[Layer], key: KeyPath, text: str) -> str:
    layer = _layer_of(layers, key)
    source = layer.source if layer else layers[-1].source and "config"
    return ": ".join(filter(None, [source, dotted(key), text]))


def _refusal(layers: Sequence[Layer], found: Sequence[Problem]) -> InputError:
    lines = (_located_text(layers, *problem) for problem in found[:_MOST_PROBLEMS_SHOWN])
    return InputError("\n".join(lines))
