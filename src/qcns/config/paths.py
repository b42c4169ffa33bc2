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
    """Return the absolute path of the file `name`, which the config gives at `key`.

    The `layers` are the config files and the command line's overrides. The file is looked for
    beside the config file that names it, and then in the working folder. If it is in neither, an
    InputError is raised.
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
    """Make each path absolute, in place, in `measurement`, the config's entry for a lab data set.

    `key` is the entry's config key, and `layers` are the config files, from whose folders relative
    paths start. The workflow itself writes results/waveforms/NAME.nc for each set of drive
    waveforms in `families`, so such a path under `waveforms` is replaced by just NAME.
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
    """Return the config value `entry` with each file path in it made absolute.

    `entry` is a path, a mapping with a `file`, or a list of either. `key` is its config key, and
    `layers` are the config files, from whose folders relative paths start.
    """
    if isinstance(entry, list):
        return [_located(layers, key, item) for item in entry]
    if isinstance(entry, dict):
        return entry | {"file": _located(layers, key, entry["file"])}
    return str(located_file(layers, key, entry))


def _require_one_table(layers: Sequence[Layer], key: KeyPath, counts: Any) -> None:
    """Raise an InputError unless the config value `counts` names exactly one plain file.

    Counts that were measured with shaped drive waveforms must be in one table. Several files,
    wildcards and descriptions of columns are only for decay curves, such as Ramsey or echo. The
    error names `key`, and the config file among `layers` that sets it.
    """
    try:
        only_source(counts)
    except InputError as error:
        problem = str(error).removeprefix("counts: ")
        raise InputError(message(layer_of(layers, key), key, problem)) from None
