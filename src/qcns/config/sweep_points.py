"""One point of a sweep: the config with some values replaced, checked as a plain run's would be."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qcns.config.blame import Problem
from qcns.config.consistency import doubts, problems, reach_problems
from qcns.config.layers import Layer
from qcns.config.loading import UserFiles, laid_over, located_file, validated, with_files_read
from qcns.config.messages import KeyPath, dotted
from qcns.config.noise import sections
from qcns.config.schema import NOISES, Config
from qcns.config.sweep_keys import with_dots, with_value
from qcns.datasets.settings import as_text, merged
from qcns.errors import InputError


class Point(NamedTuple):
    """`labels` gives each swept key's value in one spelling: a number, a switch, None or text.

    `config_text` is the same for points that mean the same. `doubts` are its warnings.
    """

    labels: dict[str, Any]
    settings: dict[str, Any]
    config_text: str
    doubts: list[str]


class BaseConfig:
    """What the `layers` of a checked config give to every point.

    `values` has each section, each noise as a list, and each path in full. It has no measurements
    and no sweeps. `doubts` are the warnings that it draws itself.
    """

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.layers = layers
        values = merged(Config().model_dump(), laid_over(layers, Config))
        values |= {"measurements": {}, "sweeps": {}}
        for name in NOISES:
            if not isinstance(values[name], list):
                values[name] = [values[name]]
        self.values = self._with_full_paths((), values, None)
        self._files = UserFiles()
        self.doubts = self.point({}, {}).doubts

    def with_full_paths(self, key: KeyPath, values: list[Any], stated_at: KeyPath) -> list[Any]:
        """The `values` of a swept key, with paths from the file that has them `stated_at`."""
        return [self._with_full_paths(key, value, stated_at) for value in values]

    def point(self, written: Mapping[KeyPath, Any], located: Mapping[KeyPath, Any]) -> Point:
        """The point with these values, as they were `written`, and `located` with full paths."""
        values = self.values
        for key, value in located.items():
            values = with_value(values, key, value)
        for key in located:
            _require_keys_of_model(values, key)
        layers = [Layer("", Path.cwd(), values)]
        config = validated(Config, layers)
        settings = with_files_read(config, layers, self._files)
        problem = next(problems(settings), None) or next(reach_problems(settings["probes"]), None)
        if problem:
            raise InputError(_described(problem))
        checked = config.model_dump()
        labels = {with_dots(key): _label(key, value, checked) for key, value in written.items()}
        warnings = [_described(doubt) for doubt in doubts(settings, [])]
        return Point(labels, settings, json.dumps(checked), warnings)

    def _with_full_paths(self, key: KeyPath, value: Any, stated_at: KeyPath | None) -> Any:
        if isinstance(value, dict):
            return {x: self._with_full_paths((*key, x), y, stated_at) for x, y in value.items()}
        if isinstance(value, list):
            return [self._with_full_paths((*key, x), y, stated_at) for x, y in enumerate(value)]
        if isinstance(value, str) and _is_path(key):
            return str(located_file(self.layers, stated_at or key, value))
        return value


def _require_keys_of_model(values: dict[str, Any], key: KeyPath) -> None:
    """Refuse a component of a noise that one swept key has left with a key of another model."""
    if key[0] not in NOISES or len(key) < 3:
        return
    component = values[str(key[0])][key[1]]
    model = str(component["model"])
    if model not in sections():
        return  # which the schema explains
    foreign = [name for name in component if name not in sections()[model].model_fields]
    if not foreign:
        return
    if key[2] == "model":
        cure = f"Sweep {key[0]} as a whole, with all the keys of each model."
    else:
        having = [name for name, kind in sections().items() if key[2] in kind.model_fields]
        cure = f"Give {with_dots(key[:2])} the model {' or '.join(having)}."
    raise InputError(f"the model {model} has no key {foreign[0]}. {cure}")


def _described(problem: Problem) -> str:
    return f"{dotted(problem.keys[0])}: {problem.text}"


def _is_path(key: KeyPath) -> bool:
    return key[:2] == ("probes", "files") or (key[0] in NOISES and key[-1] == "file")


def _label(key: KeyPath, written: Any, config: dict[str, Any]) -> Any:
    checked: Any = config
    for step in key:
        checked = checked.get(step, []) if isinstance(checked, dict) else checked[step]
    value = _as_checked(key, written, checked)
    return as_text(value) if isinstance(value, dict | list) else value


def _as_checked(key: KeyPath, written: Any, checked: Any) -> Any:
    """What was `written`, spelt as its `checked` value is, and with no key added."""
    if isinstance(checked, dict):
        stated = [name for name in checked if name in (written or {})]
        return {name: _as_checked((*key, name), written[name], checked[name]) for name in stated}
    if isinstance(checked, list):
        items = written if isinstance(written, list) else [written]
        return [_as_checked(key, *pair) for pair in zip(items, checked, strict=True)]
    return written if _is_path(key) else checked
