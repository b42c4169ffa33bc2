"""From config files to checked settings: plain, complete, and with every table read in."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from qcns.config.consistency import Problem, check_calibrated, problems
from qcns.config.layers import Layer, read_layer
from qcns.config.messages import KeyPath, dotted, explain
from qcns.config.noise import TableFile
from qcns.config.noise_table import table_settings
from qcns.config.schema import FAMILIES, Config
from qcns.errors import InputError
from qcns.storage.settings import merged

_MOST_PROBLEMS_SHOWN = 5


def load_settings(
    files: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Lay `files` and then `overrides` over the defaults, and check the result.

    >>> load_settings(overrides={"simulation": {"t2_us": ["1e1", 4]}})["simulation"]["t2_us"]
    [4.0, 10.0]
    """
    layers = [*map(read_layer, files), Layer("--config", Path.cwd(), dict(overrides or {}))]
    try:
        config = Config.model_validate(functools.reduce(merged, [x.values for x in layers]))
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the better hint.
        errors = sorted(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise _refusal(layers, [explain(found) for found in errors]) from None

    settings = config.model_dump()
    for name in ("amplitude_noise", "dephasing_noise"):
        for position, component in enumerate(getattr(config, name)):
            if isinstance(component, TableFile):
                file = _located(layers, (name, position, "file"), component.file)
                source = component.model_copy(update={"file": str(file)})
                settings[name][position] = table_settings(
                    source, dephasing=name == "dephasing_noise"
                )
    for name, measurement in settings["measurements"].items():
        key, waveforms = ("measurements", name), measurement["waveforms"]
        waveforms = _family(waveforms) or _located(layers, (*key, "waveforms"), waveforms)
        counts = _located(layers, (*key, "counts"), measurement["counts"])
        measurement.update(waveforms=str(waveforms), counts=str(counts))
    if found := list(problems(config, settings)):
        raise _refusal(layers, found)
    if "calibrated" in config.probes.families:
        check_calibrated(config.probes)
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
    candidates = [folder / Path(name).expanduser() for folder in (layer.folder, Path.cwd())]
    if found := next((path for path in candidates if path.is_file()), None):
        return found
    raise _refusal(layers, [(key, f"there is no file {candidates[0]}. Check the path.")])


def _refusal(layers: Sequence[Layer], found: Sequence[Problem]) -> InputError:
    lines = []
    for key, problem in found[:_MOST_PROBLEMS_SHOWN]:
        layer = _layer_of(layers, key)
        lines.append(f"{layer.source if layer else 'config'}: {dotted(key)}: {problem}")
    return InputError("\n".join(lines))
