"""Reading the config's `sweeps`, and checking the settings for each combination of values.

A sweep repeats the workflow for each combination of the values listed for some config keys.
"""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import quote

from qcns.config.blame import layer_of, message
from qcns.config.layers import Layer
from qcns.config.messages import KeyPath
from qcns.config.misplaced import is_known_key
from qcns.config.sweep_keys import checked_key, refuse_fixed_keys, with_dots
from qcns.config.sweep_points import BaseConfig, Point
from qcns.datasets.settings import as_text
from qcns.errors import InputError, about, warn
from qcns.limits import MOST_POINTS

POINT_DIGITS = 16  # of the checksum that names a point
_LONGEST_FILE_STEM = 120  # bytes, which leaves room for the names of its stamp and its receipts
_MOST_DOUBTS_SHOWN = 3  # of one sweep
# A path reads the slashes, Snakemake the braces and the angle brackets, and a terminal the rest.
_UNSAFE_IN_FILE_NAMES = re.compile(r"[/\\{}<>\x00-\x1f\x7f]")
_RANGE_OR_BARE_LIST = re.compile(r"\d+ *(\.\.+|[,:-]| to ) *\d[\d ,:.]*")  # 1..5, 1-5 or 1, 2, 3
_Place = tuple[int, ...]  # of a point: the position of each of its values in its key's list


@dataclass(frozen=True)
class Sweep:
    """A checked parameter sweep, which runs the workflow for each combination of some values.

    `values` maps each varied config key to its list of values. `points` maps the name of each run
    to its whole config, in the order in which the last key changes fastest.
    """

    name: str
    values: dict[str, list[Any]]
    points: dict[str, dict[str, Any]]

    def describe(self, point: str) -> str:
        """The varied values of one run of this sweep, as text such as "probes.nw = 2, seed = 1".

        `point` is the run's name.
        """
        combinations = dict(zip(self.points, itertools.product(*self.values.values()), strict=True))
        chosen = zip(self.values, combinations[point], strict=True)
        return ", ".join(f"{key} = {as_text(value)}" for key, value in chosen)


class _Axis(NamedTuple):
    """One config key that a parameter sweep varies, with the list of its values.

    `written` has the values as the user wrote them, and `located` has them with absolute paths.
    """

    key: KeyPath
    written: list[Any]
    located: list[Any]


def load_sweeps(layers: Sequence[Layer], stated: Mapping[Any, Any]) -> dict[str, Sweep]:
    """Check the config's `sweeps`, with each combination of their values, and return them.

    The result maps each sweep's file name, without a suffix, to the sweep. `stated` is the value of
    the key `sweeps`, and `layers` are the config files and the command line's overrides.
    """
    if not stated:
        return {}
    base = BaseConfig(layers)
    sweeps: dict[str, Sweep] = {}
    all_axes = {name: _axes(base, name, keys) for name, keys in stated.items()}
    _require_few_enough(layers, all_axes)
    for name, axes in all_axes.items():
        subject = _subject(layers, name)
        with about(subject):
            stem = _file_stem(str(name), sweeps)
            points = _points(base, axes)
            sweep = _in_order(str(name), axes, points)
            _require_same_points(sweep, sweeps)
        _warn_of_doubts(subject, axes, points, base.doubts)
        sweeps[stem] = sweep
    return sweeps


def _subject(layers: Sequence[Layer], name: Any, *key: str) -> str:
    """The start of a message about the parameter sweep `name`: "file: the sweep 'name': key".

    `key` is the varied config key that the message is about, if any. The file is the one among the
    config files in `layers` that defines it.
    """
    layer = layer_of(layers, ("sweeps", name, *key))
    return ": ".join([message(layer, (), f"the sweep {str(name)[:100]!r}"), *key])


def _axes(base: BaseConfig, name: Any, keys: Any) -> list[_Axis]:
    """Check the config keys that the parameter sweep `name` varies, and return each with values.

    `keys` maps each key to its list of values, as the user wrote them. `base` is the unvaried
    config.
    """
    if not isinstance(keys, dict) or not keys:
        raise InputError(
            f"{_subject(base.layers, name)}: needs keys, each with a list of values. Write a sweep "
            "as in 'sweeps: {my_sweep: {seed: [1, 2, 3]}}'."
        )
    axes: list[_Axis] = []
    for written_key, values in keys.items():
        with about(_subject(base.layers, name, str(written_key))):
            key = checked_key(str(written_key), base.values)
            _require_apart(key, [axis.key for axis in axes])
            written = _value_list(key, values)
        located = base.with_full_paths(key, written, ("sweeps", name, written_key))
        axes.append(_Axis(key, written, located))
    return axes


def _require_apart(key: KeyPath, others: Sequence[KeyPath]) -> None:
    """Raise an InputError if a parameter sweep varies both a config section and a key within it.

    `key` is compared with the `others` that the sweep varies. With both `probes` and `probes.nw`,
    say, one would overwrite the other, and the results would be labelled wrongly.
    """
    for other in others:
        if key[: len(other)] == other[: len(key)]:
            raise InputError(
                f"overlaps with {with_dots(other)}, which the sweep also varies: one of these "
                "keys lies within the other. Sweep only the outer key, and write out each of its "
                "values in full."
            )


def _value_list(key: KeyPath, values: Any) -> list[Any]:
    """Return the `values` that a parameter sweep gives the config `key`, as a list.

    Raise an InputError if there are none, or they are not written out, as in the range 1..5.
    """
    if values is None or values == []:
        raise InputError(
            "has no values to sweep over. List some, as in [1, 2], or remove this key from the "
            "sweep."
        )
    if isinstance(values, dict) and "model" not in values:
        first_name = next(iter(values), "")
        inner_key = (*key, first_name)
        cure = "Write each of them out, as in [1, 2, 3]."
        if is_known_key(inner_key):
            cure = f"Join a section and its key with a dot, as in {with_dots(inner_key)}."
        raise InputError(
            f"needs a list of values. {cure} A sweep runs the workflow once for each value that "
            "is listed for a config key."
        )
    if isinstance(values, str) and _RANGE_OR_BARE_LIST.fullmatch(values):
        raise InputError(
            f"{values[:40]!r} is no list, and a sweep takes no ranges. Write each value out "
            "between brackets, as in [1, 2, 3]."
        )
    listed = values if isinstance(values, list) else [values]
    for value in listed:
        if isinstance(value, dict):
            refuse_fixed_keys(key, value)
    return listed


def _require_few_enough(layers: Sequence[Layer], all_axes: Mapping[Any, list[_Axis]]) -> None:
    """Raise an InputError if a config's parameter sweeps ask for over `MOST_POINTS` runs in all.

    `all_axes` has the varied keys and values of each sweep, by its name. `layers` are the config
    files, one of which the error names.
    """
    counts = {}
    for name, axes in all_axes.items():
        counts[name] = math.prod(len(axis.written) for axis in axes)
    total = sum(counts.values())
    if total <= MOST_POINTS:
        return
    largest = max(counts, key=counts.__getitem__)
    sizes = " × ".join(
        f"{len(axis.written):,} of {with_dots(axis.key)}" for axis in all_axes[largest]
    )
    raise InputError(
        f"{_subject(layers, largest)}: has {counts[largest]:,} points: {sizes}. A point is one "
        f"combination of values. All the sweeps of a config may have {MOST_POINTS:,} points "
        f"together, and these have {total:,}. Use fewer values."
    )


def _file_stem(name: str, earlier: Mapping[str, Sweep]) -> str:
    """Return the file name, without a suffix, for the results of the parameter sweep `name`.

    It is `name`, with unsafe characters escaped as in a URL. Raise an InputError if it is empty, is
    too long, or is taken by one of the `earlier` sweeps.
    """
    stem = _UNSAFE_IN_FILE_NAMES.sub(lambda match: quote(match[0], safe=""), name)
    if not stem.strip() or len(stem.encode()) > _LONGEST_FILE_STEM:
        raise InputError(
            f"its name must have 1 to {_LONGEST_FILE_STEM} bytes, since the sweep's result files "
            "are named after it. Rename the sweep."
        )
    for other_stem, other in earlier.items():
        if stem.casefold() == other_stem.casefold():  # as macOS compares them
            raise InputError(
                f"its files would be those of the sweep {other.name!r}, since the two names give "
                "the same file name. Rename one of the two sweeps."
            )
    return stem


def _points(base: BaseConfig, axes: Sequence[_Axis]) -> dict[_Place, Point]:
    """Make and check the config of each run of a parameter sweep. Refuse two equal runs.

    `base` is the unvaried config, and `axes` are the varied keys with their values. The result is
    keyed by a tuple with the index of the run's value for each key.
    """
    points = {}
    places_of_configs: dict[str, _Place] = {}
    positions = [range(len(axis.written)) for axis in axes]
    for place in itertools.product(*positions):
        chosen = list(zip(axes, place, strict=True))
        written = {axis.key: axis.written[position] for axis, position in chosen}
        located = {axis.key: axis.located[position] for axis, position in chosen}
        with about(f"at {_described(axes, place)}"):
            point = base.point(written, located)
        first_place = places_of_configs.setdefault(point.config_text, place)
        if first_place != place:
            raise _duplicate(axes, first_place, place)
        points[place] = point
    return points


def _described(axes: Sequence[_Axis], place: _Place) -> str:
    """Describe one run of a parameter sweep for a message, as in "probes.nw = 2, seed = 1".

    `axes` are the varied config keys with their values, and `place` has the index of the run's
    value for each.
    """
    parts = []
    for axis, position in zip(axes, place, strict=True):
        parts.append(f"{with_dots(axis.key)} = {_value_text(axis, position)}")
    return ", ".join(parts)


def _value_text(axis: _Axis, position: int) -> str:
    """One value of a config key that a parameter sweep varies, as short text for a message.

    `axis` has the key's values as the user wrote them, and `position` is the index of this one.
    """
    return as_text(axis.written[position])[:100]


def _duplicate(axes: Sequence[_Axis], first: _Place, second: _Place) -> InputError:
    """Return the error for two runs of a parameter sweep whose configs are equal.

    The error names the value that was listed twice. `axes` are the varied keys with their values,
    and `first` and `second` have the index of each run's value for each key.
    """
    differing = next(number for number in range(len(axes)) if first[number] != second[number])
    axis = axes[differing]
    key = with_dots(axis.key)
    one = _value_text(axis, first[differing])
    other = _value_text(axis, second[differing])
    if one == other:
        return InputError(f"{key}: has the value {one} twice. Keep one.")
    return InputError(f"{key}: has {one} and {other}, which are the same. Keep one.")


def _in_order(name: str, axes: Sequence[_Axis], points: Mapping[_Place, Point]) -> Sweep:
    """Build the parameter sweep `name`, with the numbers of each varied key in rising order.

    `axes` are the varied config keys with their values, and `points` are the checked runs. Sorting
    means that no job runs again if the user only reorders the numbers in the config.
    """
    values = {}
    orders = []
    for number, axis in enumerate(axes):
        key = with_dots(axis.key)
        labels = {place[number]: point.labels[key] for place, point in points.items()}
        ranks = {position: _rank(label) for position, label in labels.items()}
        order = sorted(ranks, key=ranks.__getitem__)
        values[key] = [labels[position] for position in order]
        orders.append(order)
    ordered = (points[place] for place in itertools.product(*orders))
    return Sweep(name, values, {_name_of(point): point.settings for point in ordered})


def _rank(label: Any) -> float:
    """The sort key for a value of a parameter sweep: numbers in rising order, then all the rest."""
    return label if isinstance(label, int | float) else math.inf


def _name_of(point: Point) -> str:
    """The folder name for one run of a parameter sweep: a checksum of what the sweep varies."""
    text = json.dumps(point.labels, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:POINT_DIGITS]


def _require_same_points(sweep: Sweep, earlier: Mapping[str, Sweep]) -> None:
    """Refuse a parameter `sweep` whose runs would overwrite different runs of an `earlier` one.

    A run's folder is named after its swept values, so equal values share a folder. But one relative
    path, written in two config files, may mean two different files.
    """
    for other in earlier.values():
        shared_names = sweep.points.keys() & other.points.keys()
        if any(sweep.points[name] != other.points[name] for name in shared_names):
            raise InputError(
                f"writes a path as the sweep {other.name!r} does: both list the same relative "
                "file path. But the two sweeps are in config files in different folders, so the "
                "path means two different files, whose results would overwrite each other. Make "
                "the path absolute in one of the two sweeps."
            )


def _warn_of_doubts(
    subject: str, axes: Sequence[_Axis], points: Mapping[_Place, Point], base_doubts: Sequence[str]
) -> None:
    """Warn of likely mistakes in the configs of a parameter sweep's runs, showing at most three.

    `points` are the runs, and `axes` are the varied keys with their values. Each warning starts
    with `subject`, which names the sweep, and gives the first values that cause it. Those in
    `base_doubts` are skipped, since the unvaried config has issued them.
    """
    first_places: dict[str, _Place] = {}
    for place, point in points.items():
        for doubt in point.doubts:
            if doubt not in base_doubts:
                first_places.setdefault(doubt, place)
    for doubt, place in list(first_places.items())[:_MOST_DOUBTS_SHOWN]:
        warn(f"{subject}: at {_described(axes, place)}: {doubt}")
    if len(first_places) > _MOST_DOUBTS_SHOWN:
        warn(
            f"{subject}: has {len(first_places) - _MOST_DOUBTS_SHOWN:,} more warnings about its "
            "settings, which are not shown. Mend those above to see the others."
        )
