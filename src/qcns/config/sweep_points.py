"""Making and checking the config of one run of a parameter sweep, which is called a point."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qcns.config.consistency import problems, reach_problems, refuse
from qcns.config.doubts import doubts
from qcns.config.layers import Layer
from qcns.config.loading import UserFiles, with_files_read
from qcns.config.messages import KeyPath
from qcns.config.noise import sections
from qcns.config.paths import located_file
from qcns.config.schema import NOISES, Config
from qcns.config.sweep_keys import with_dots, with_value
from qcns.config.validation import merged_values, validated
from qcns.datasets.settings import as_text, merged
from qcns.errors import InputError


class Point(NamedTuple):
    """One run of a parameter sweep: one combination of the swept values, and its `settings`.

    `labels` has each swept key's value in a standard spelling: a number, a boolean, None or text.
    `config_text` is the run's whole config as JSON, by which duplicate runs are found. `doubts` are
    the warnings about that config.
    """

    labels: dict[str, Any]
    settings: dict[str, Any]
    config_text: str
    doubts: list[str]


class BaseConfig:
    """The config that a parameter sweep starts from, and varies to make the config of each run.

    `values` has every section, each noise spectrum as a list of terms, and each path absolute. Its
    sections `measurements` and `sweeps` are empty. `doubts` are the warnings about the unvaried
    config.
    """

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.layers = layers
        values = merged(Config().model_dump(), merged_values(layers, Config))
        values |= {"measurements": {}, "sweeps": {}}
        for name in NOISES:
            if not isinstance(values[name], list):
                values[name] = [values[name]]
        self.values = self._with_full_paths((), values, None)
        self._files = UserFiles()
        self.doubts = self.point({}, {}).doubts

    def with_full_paths(self, key: KeyPath, values: list[Any], stated_at: KeyPath) -> list[Any]:
        """Return the `values` that a parameter sweep lists for `key`, with file paths absolute.

        A relative path starts from the folder of the config file that sets the key `stated_at`.
        """
        return [self._with_full_paths(key, value, stated_at) for value in values]

    def point(self, written: Mapping[KeyPath, Any], located: Mapping[KeyPath, Any]) -> Point:
        """Make and check the config of one run of a sweep, by replacing the values of some keys.

        `written` maps each swept key to its value as the user wrote it. `located` has the same
        values, but with the full path of each file.
        """
        values = self.values
        for key, value in located.items():
            values = with_value(values, key, value)
        for key in located:
            _require_keys_of_model(values, key)
        layers = [Layer("", Path.cwd(), values)]
        config = validated(Config, layers)
        settings = with_files_read(config, layers, self._files)
        refuse(problems(settings))
        refuse(reach_problems(settings["probes"]))

        checked = config.model_dump()
        labels = {with_dots(key): _label(key, value, checked) for key, value in written.items()}
        warnings = [doubt.with_key() for doubt in doubts(settings, [])]
        return Point(labels, settings, json.dumps(checked), warnings)

    def _with_full_paths(self, key: KeyPath, value: Any, stated_at: KeyPath | None) -> Any:
        """Return the `value` of the config key `key`, with each file path in it made absolute.

        A relative path starts from the folder of the config file that sets the key `stated_at`, or
        that sets the path itself if `stated_at` is None.
        """
        if isinstance(value, dict):
            return {
                name: self._with_full_paths((*key, name), item, stated_at)
                for name, item in value.items()
            }
        if isinstance(value, list):
            return [
                self._with_full_paths((*key, position), item, stated_at)
                for position, item in enumerate(value)
            ]
        if isinstance(value, str) and _is_path(key):
            return str(located_file(self.layers, stated_at or key, value))
        return value


def _require_keys_of_model(values: dict[str, Any], key: KeyPath) -> None:
    """Raise an InputError if varying `key` gives a noise term a parameter that its shape lacks.

    For example, the shape `flat` has no `exponent`. `values` is the config of one run of a
    parameter sweep, with the varied value in place.
    """
    is_within_component = key[0] in NOISES and len(key) >= 3
    if not is_within_component:
        return
    noise, position, swept_name = key[:3]
    component = values[str(noise)][position]
    model = str(component["model"])
    if model not in sections():
        return  # the schema explains an unknown model
    foreign = [name for name in component if name not in sections()[model].model_fields]
    if not foreign:
        return
    if swept_name == "model":
        cure = f"Sweep {noise} as a whole, with all the keys of each model."
    else:
        models = [name for name, kind in sections().items() if swept_name in kind.model_fields]
        cure = f"Give {with_dots((noise, position))} the model {' or '.join(models)}."
    raise InputError(
        f"the noise model {model} has no key {foreign[0]}. {cure} A parameter sweep can combine a "
        "noise model only with that model's own keys."
    )


def _is_path(key: KeyPath) -> bool:
    """Whether a config key holds the path of a file of drive waveforms or of a noise spectrum."""
    return key[:2] == ("probes", "files") or (key[0] in NOISES and key[-1] == "file")


def _label(key: KeyPath, written: Any, config: dict[str, Any]) -> Any:
    """Return the value of a varied config `key` as a parameter sweep's results show it.

    `written` is the value as the user wrote it. The result is a number, a boolean, None or text,
    spelt as in the run's validated `config`, so that 1e1 and 10 give the same label.
    """
    checked: Any = config
    for step in key:
        checked = checked.get(step, []) if isinstance(checked, dict) else checked[step]
    value = _as_checked(key, written, checked)
    return as_text(value) if isinstance(value, dict | list) else value


def _as_checked(key: KeyPath, written: Any, checked: Any) -> Any:
    """Return a value of the config `key` in its validated form, but without added defaults.

    `written` is the value as the user wrote it in a parameter sweep, and `checked` is the value
    after validation. A file path stays as it was written.
    """
    if isinstance(checked, dict):
        stated = [name for name in checked if name in (written or {})]
        return {name: _as_checked((*key, name), written[name], checked[name]) for name in stated}
    if isinstance(checked, list):
        items = written if isinstance(written, list) else [written]
        return [_as_checked(key, *pair) for pair in zip(items, checked, strict=True)]
    return written if _is_path(key) else checked
