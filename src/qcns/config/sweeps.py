"""Reading the config's `sweeps`, and checking the settings for each combination of values."""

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
    """A checked sweep: the `values` of each swept key, and the settings of its `points` by name.

    A value is a number, a switch, None or text. The points are the combinations of the values, and
    the last key changes fastest.
    """

    name: str
    values: dict[str, list[Any]]
    points: dict[str, dict[str, Any]]

    def describe(self, point: str) -> str:
        """The swept values of the named `point`, as text such as "probes.nw = 2, seed = 1"."""
        combinations = dict(zip(self.points, itertools.product(*self.values.values()), strict=True))
        chosen = zip(self.values, combinations[point], strict=True)
        return ", ".join(f"{key} = {as_text(value)}" for key, value in chosen)


class _Axis(NamedTuple):
    """One key of a sweep, with its values as they were `written`, and `located` with full paths."""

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
    """The start of a message about a sweep: the config file, the sweep's name and any key."""
    layer = layer_of(layers, ("sweeps", name, *key))
    return ": ".join([message(layer, (), f"the sweep {str(name)[:100]!r}"), *key])


def _axes(base: BaseConfig, name: Any, keys: Any) -> list[_Axis]:
    """Check the `keys` of the sweep `name`, and return each with its list of values."""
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
    """Refuse a swept key that lies within one of the sweep's other keys, or contains one.

    The inner key would change a value of the outer key, and so make that value's label untrue.
    """
    for other in others:
        if key[: len(other)] == other[: len(key)]:
            raise InputError(
                f"overlaps with {with_dots(other)}, which the sweep also varies: one of these "
                "keys lies within the other. Sweep only the outer key, and write out each of its "
                "values in full."
            )


def _value_list(key: KeyPath, values: Any) -> list[Any]:
    """The values of a swept key as a list. Raise if there are none, or they are written wrongly."""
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
        raise InputError(f"needs a list of values. {cure}")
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
    """Refuse a config whose sweeps have more than `MOST_POINTS` points in all."""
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
    """The stem of a sweep's files: its name, with unsafe characters escaped as in a URL.

    Raise if the stem is empty, is too long, or is that of an `earlier` sweep.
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
    """Make and check a point for each combination of a sweep's values. Refuse duplicate points."""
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
    """The values of one point of a sweep as the user wrote them, such as "seed = 1"."""
    parts = []
    for axis, position in zip(axes, place, strict=True):
        parts.append(f"{with_dots(axis.key)} = {_value_text(axis, position)}")
    return ", ".join(parts)


def _value_text(axis: _Axis, position: int) -> str:
    """One value of a swept key as the user wrote it, cut short for a message."""
    return as_text(axis.written[position])[:100]


def _duplicate(axes: Sequence[_Axis], first: _Place, second: _Place) -> InputError:
    """The error for two points of a sweep with equal settings. It names the duplicate value."""
    differing = next(number for number in range(len(axes)) if first[number] != second[number])
    axis = axes[differing]
    key = with_dots(axis.key)
    one = _value_text(axis, first[differing])
    other = _value_text(axis, second[differing])
    if one == other:
        return InputError(f"{key}: has the value {one} twice. Keep one.")
    return InputError(f"{key}: has {one} and {other}, which are the same. Keep one.")


def _in_order(name: str, axes: Sequence[_Axis], points: Mapping[_Place, Point]) -> Sweep:
    """Build a `Sweep` with each key's numbers in rising order.

    If the user only reorders the numbers in the config, no job then needs to run again.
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
    """The sort key of a swept value. Numbers rise, and None and texts follow in their own order."""
    return label if isinstance(label, int | float) else math.inf


def _name_of(point: Point) -> str:
    """The name of a sweep's point: a checksum of its swept values, and of no other config key."""
    text = json.dumps(point.labels, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:POINT_DIGITS]


def _require_same_points(sweep: Sweep, earlier: Mapping[str, Sweep]) -> None:
    """Refuse a sweep that would share a result folder with an `earlier` one, for other settings.

    A run's folder is named after its swept values, so equal values share a folder. But one relative
    path, written in two config files, may mean two different files.
    """
    for other in earlier.values():
        shared_names = sweep.points.keys() & other.points.keys()
        if any(sweep.points[name] != other.points[name] for name in shared_names):
            raise InputError(
                f"writes a path as the sweep {other.name!r} does, but the two sweeps are in "
                "config files in different folders, so the path means two different files. Their "
                "results would share a folder. Write one of the two as an absolute path."
            )


def _warn_of_doubts(
    subject: str, axes: Sequence[_Axis], points: Mapping[_Place, Point], base_doubts: Sequence[str]
) -> None:
    """Issue each warning about a sweep's settings once, with the first values that cause it.

    The warnings in `base_doubts` are skipped, since they have been issued for the config itself.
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
