"""Loading config files into one checked dictionary, with defaults and the data files read in."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qcns.config.blame import Blame
from qcns.config.consistency import problems, reach_problems
from qcns.config.doubts import doubts
from qcns.config.keywords import keyword_layer
from qcns.config.layers import COMMAND_LINE, EMPTY, Layer, command_line_layer, read_layer
from qcns.config.noise import TableFile, with_level
from qcns.config.paths import locate_measurement, located_file
from qcns.config.schema import FAMILIES, NOISES, Config
from qcns.config.validation import MOST_PROBLEMS_SHOWN, SectionT, validated
from qcns.datasets.checksums import file_digest
from qcns.errors import InputError, warn
from qcns.readers.noise.conventions import NoiseFile
from qcns.readers.noise.table import table_settings
from qcns.readers.waveforms.files import read_waveforms


class UserFiles:
    """Cached readers of the data files that a config names, so that each is read only once.

    `table` reads a tabulated noise spectrum, and `probes` reads a file of the user's drive
    waveforms.
    """

    def __init__(self) -> None:
        self.table = functools.cache(table_settings)
        self.probes = functools.cache(_probe_file_settings)


def load_settings(
    files: Sequence[Path] = (),
    overrides: Mapping[str, Any] | None = None,
    *,
    override_words: Sequence[str] = (),
    source: str = COMMAND_LINE,
    of_export: bool = False,
) -> dict[str, Any]:
    """Return the checked config from the defaults, the config `files` and then the `overrides`.

    `override_words` are the overrides as typed after --config, in which decimal commas are easier
    to detect. Messages call the overrides by the name `source`. Set `of_export` when simulating the
    counts for an exported experiment, which has its own probes and shots: conflicts between keys
    are then not checked.

    >>> load_settings(overrides={"simulation": {"t2_us": ["1e1", 4]}})["simulation"]["t2_us"]
    [4.0, 10.0]
    """
    if of_export:
        # qcns simulate has flags of its own for the overrides, and its --config names a file.
        source = "the command line"
    layers = read_layers(files, overrides or {}, override_words, source)
    if of_export:
        # A measurement may name the very counts that are about to be simulated.
        return _settings([_without_measurements(layer) for layer in layers])
    return checked_settings(layers)


def read_layers(
    files: Sequence[Path], overrides: Mapping[str, Any], words: Sequence[str], source: str
) -> list[Layer]:
    """Read the config `files`, and return a `Layer` of values for each, then one for `overrides`.

    `overrides` are the values from the command line, `words` are the same as typed after --config,
    and messages call them by the name `source`. An empty file, or a possible decimal comma, draws a
    warning.
    """
    file_layers = [read_layer(path) for path in files]
    layers = [*file_layers, command_line_layer(source, overrides, words)]
    for layer in file_layers:
        if not layer.values:
            warn(f"{layer.source}: {EMPTY}")
    # The workflow's config.yaml is read twice if it is also the one in the run's folder.
    distinct = {layer.folder / Path(layer.source).name: layer for layer in layers}
    for layer in distinct.values():
        for warning in layer.warnings:
            warn(warning)
    return layers


def checked_settings(layers: Sequence[Layer]) -> dict[str, Any]:
    """Merge the config files and overrides in `layers` into one checked dictionary, and return it.

    Keys that conflict raise an InputError. A value that is probably a mistake draws a warning.
    """
    settings = _settings(layers)
    blame = Blame(layers, settings, Config().model_dump())
    conflicts = list(problems(settings))
    if not conflicts:
        # The highest probe can be designed only on a grid that has no other problem.
        conflicts = list(reach_problems(settings["probes"]))
    if conflicts:
        lines = [blame.describe(problem) for problem in conflicts[:MOST_PROBLEMS_SHOWN]]
        raise InputError("\n".join(lines))
    for doubt in doubts(settings, layers):
        warn(blame.describe(doubt))
    return settings


def argument_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return a complete config from a function's keywords, which are nested like its keys.

    A value of None takes the default. Conflicts between keys are not checked.
    """
    return _settings([keyword_layer(values)])


def checked_arguments(model: type[SectionT], values: Mapping[str, Any]) -> SectionT:
    """Check a function's keyword `values` with the pydantic class `model`; return an instance."""
    return validated(model, [keyword_layer(values)])


def stated_settings(config: Path | Mapping[str, Any]) -> dict[str, Any]:
    """Return the noise spectra, qubit properties and drive faults that a config explicitly sets.

    `config` is a file or a mapping. Its values are checked, and whatever it leaves to the defaults
    is left out of the result.
    """
    layer = read_layer(config) if isinstance(config, Path) else keyword_layer(config)
    written = layer.values
    settings = _settings([_without_measurements(layer)])
    stated = {name: settings[name] for name in NOISES if written.get(name)}
    for name in ("qubit", "drive_line"):
        if written.get(name):
            stated[name] = {key: settings[name][key] for key in written[name]}
    return stated


def read_noises(path: Path, *, is_start: bool = False) -> dict[str, list[dict[str, Any]]]:
    """Read and check the spectra `amplitude_noise` and `dephasing_noise` of a config file.

    Return the list of terms of each spectrum that the file has. A file with neither raises an
    InputError. Set `is_start` if the file gives the starting values of a fit: a term may then leave
    out its height, `level_per_hz`.
    """
    layer = read_layer(path)
    stated = {name: layer.values[name] for name in NOISES if layer.values.get(name)}
    if not stated:
        raise InputError(
            f"{path}: has no amplitude_noise or dephasing_noise. Add one of these keys, with a "
            "list of the components of that noise spectrum."
        )
    if is_start:
        for name, noise in stated.items():
            components = noise if isinstance(noise, list) else [noise]
            stated[name] = [with_level(component) for component in components]
    settings = _settings([replace(layer, values=stated)])
    return {name: settings[name] for name in stated}


def with_files_read(config: Config, layers: Sequence[Layer], files: UserFiles) -> dict[str, Any]:
    """Return a validated `config` as a dictionary, with the data files that it names read in.

    Tabulated noise spectra are read whole, and other files get their absolute paths. `layers` are
    the config files, from whose folders relative paths start. `files` caches what has been read.
    """
    settings = config.model_dump()
    for name in NOISES:
        is_dephasing = name == "dephasing_noise"
        for position, component in enumerate(getattr(config, name)):
            if isinstance(component, TableFile):
                path = located_file(layers, (name, position, "file"), component.file)
                keys = component.model_dump(exclude={"model", "file"})
                source = NoiseFile(file=str(path), **keys)
                settings[name][position] = files.table(source, dephasing=is_dephasing)

    probe_files = settings["probes"]["files"]
    for family, file in probe_files.items():
        path = located_file(layers, ("probes", "files", family), file)
        probe_files[family] = files.probes(path)

    families = [*FAMILIES, *probe_files]
    for name, measurement in settings["measurements"].items():
        locate_measurement(layers, ("measurements", name), measurement, families)
    return settings


def _settings(layers: Sequence[Layer]) -> dict[str, Any]:
    """Merge the config files and overrides in `layers` into one dictionary, with the defaults.

    Each value is checked, and the data files are read in. Conflicts between keys are not checked.
    """
    return with_files_read(validated(Config, layers), layers, UserFiles())


def _without_measurements(layer: Layer) -> Layer:
    """A copy of one config file's values, without the section `measurements` (a lab's data)."""
    values = {key: value for key, value in layer.values.items() if key != "measurements"}
    return replace(layer, values=values)


def _probe_file_settings(path: Path) -> dict[str, Any]:
    """Read a user's file of drive waveforms, and describe it for the config.

    The result has the file's path and checksum, its number of waveforms (as "frequencies"), their
    number of samples, and the time step in ns.
    """
    table = read_waveforms(path)
    return {
        "file": str(path),
        "sha256": file_digest(path),
        "samples": len(table.time),
        "frequencies": len(table.probe),
        "dt_ns": table.dt * 1e9,
    }
