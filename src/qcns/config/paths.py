"""Finding the files that a config names, and giving each its full path."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qcns.config.blame import layer_of, message
from qcns.config.layers import Layer
from qcns.config.messages import KeyPath
from qcns.errors import InputError
from qcns.readers.curves.files import only_source
from qcns.readers.curves.wildcards import matching_files


def located_file(layers: Sequence[Layer], key: KeyPath, name: str) -> Path:
    """The full path of the file `name`, which the config gives at `key`. Raise if it is missing.

    The file is looked for beside the config file that names it, and then in the run's folder.
    """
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


def locate_measurement(
    layers: Sequence[Layer], key: KeyPath, measurement: dict[str, Any], families: list[str]
) -> None:
    """Replace each path in one entry of the config's `measurements` by its full path, in place.

    If `waveforms` is results/waveforms/FAMILY.nc, which the workflow itself writes for one of the
    probe `families`, it is replaced by the name of that family.
    """
    waveforms = measurement["waveforms"]
    if waveforms is not None and waveforms not in families:
        family_of_table = {
            Path(f"results/waveforms/{family}.nc").absolute(): family for family in families
        }
        family = family_of_table.get(Path(waveforms).absolute())
        measurement["waveforms"] = family or _located(layers, (*key, "waveforms"), waveforms)
    for name in ("counts", "gates"):
        measurement[name] = _located(layers, (*key, name), measurement[name])
    if measurement["waveforms"] and not measurement["by"]:
        _require_one_table(layers, (*key, "counts"), measurement["counts"])


def _located(layers: Sequence[Layer], key: KeyPath, entry: Any) -> Any:
    """A path, a mapping with a `file`, or a list of either, with each path made full."""
    if isinstance(entry, list):
        return [_located(layers, key, item) for item in entry]
    if isinstance(entry, dict):
        return entry | {"file": _located(layers, key, entry["file"])}
    return str(located_file(layers, key, entry))


def _require_one_table(layers: Sequence[Layer], key: KeyPath, counts: Any) -> None:
    """Refuse the `counts` of a measurement with probe waveforms unless they are one plain file.

    Several files, wildcards, and arguments that describe a file's columns are only for decay
    curves.
    """
    try:
        only_source(counts)
    except InputError as error:
        problem = str(error).removeprefix("counts: ")
        raise InputError(message(layer_of(layers, key), key, problem)) from None
