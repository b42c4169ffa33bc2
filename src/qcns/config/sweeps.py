"""From the config's `sweeps` to the checked settings of each of their points."""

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
_Place = tuple[int, ...]  # of a point: the position of each of its values in its key's list


@dataclass(frozen=True)
class Sweep:
    """The `values` of each swept key, and the settings of the `points` by their names.

    A value is a number, a switch, None or text. The points are the combinations of the values, and
    the last key changes fastest.
    """

    name: str
    values: dict[str, list[Any]]
    points: dict[str, dict[str, Any]]

    def describe(self, point: str) -> str:
        """The values of one of the points, as in "probes.nw = 2, seed = 1"."""
        combinations = dict(zip(self.points, itertools.product(*self.values.values()), strict=True))
        chosen = zip(self.values, combinations[point], strict=True)
        return ", ".join(f"{key} = {as_text(value)}" for key, value in chosen)


class _Axis(NamedTuple):
    """One key of a sweep, with its values as they were written, and with their paths in full."""

    key: KeyPath
    written: list[Any]
    located: list[Any]


def load_sweeps(layers: Sequence[Layer], stated: Mapping[Any, Any]) -> dict[str, Sweep]:
    """Check the sweeps that the `layers` have `stated`, and give each by the stem of its files."""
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
    """How a message starts: with the file, the sweep, and any one of its keys."""
    layer = layer_of(layers, ("sweeps", name, *key))
    return ": ".join([message(layer, (), f"the sweep {str(name)[:100]!r}"), *key])


def _axes(base: BaseConfig, name: Any, keys: Any) -> list[_Axis]:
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
    """The inner of two such keys would change a value of the outer, and make its label untrue."""
    for other in others:
        if key[: len(other)] == other[: len(key)]:
            raise InputError(
                f"overlaps with {with_dots(other)}. Keep the outer of the two keys, and write out "
                "each of its values in full."
            )


def _value_list(key: KeyPath, values: Any) -> list[Any]:
    if values is None or values == []:
        raise InputError("has no values. List some, as in [1, 2], or remove the key.")
    if isinstance(values, dict) and "model" not in values:
        inner_key = (*key, next(iter(values), ""))
        cure = "Write each of them out, as in [1, 2, 3]."
        if is_known_key(inner_key):
            cure = f"Join a section and its key with a dot, as in {with_dots(inner_key)}."
        raise InputError(f"needs a list of values. {cure}")
    if isinstance(values, str) and re.fullmatch(r"\d+ *(\.\.+|[,:-]| to ) *\d[\d ,:.]*", values):
        raise InputError(f"{values[:40]!r} is no list. Write each value out, as in [1, 2, 3].")
    listed = values if isinstance(values, list) else [values]
    for value in listed:
        if isinstance(value, dict):
            refuse_fixed_keys(key, value)
    return listed


def _require_few_enough(layers: Sequence[Layer], all_axes: Mapping[Any, list[_Axis]]) -> None:
    counts = {name: math.prod(len(x.written) for x in axes) for name, axes in all_axes.items()}
    total = sum(counts.values())
    if total <= MOST_POINTS:
        return
    largest = max(counts, key=counts.__getitem__)
    sizes = " × ".join(f"{len(x.written):,} of {with_dots(x.key)}" for x in all_axes[largest])
    raise InputError(
        f"{_subject(layers, largest)}: has {counts[largest]:,} points: {sizes}. All the sweeps of "
        f"a config may have {MOST_POINTS:,} together, and these have {total:,}. Use fewer values."
    )


def _file_stem(name: str, earlier: Mapping[str, Sweep]) -> str:
    """The name, with each character that a file's name cannot hold written as in a URL."""
    stem = _UNSAFE_IN_FILE_NAMES.sub(lambda found: quote(found[0], safe=""), name)
    if not stem.strip() or len(stem.encode()) > _LONGEST_FILE_STEM:
        raise InputError(f"its name must have 1 to {_LONGEST_FILE_STEM} bytes, as it names files.")
    for other_stem, other in earlier.items():
        if stem.casefold() == other_stem.casefold():  # as macOS compares them
            raise InputError(f"its files would be those of the sweep {other.name!r}. Rename one.")
    return stem


def _points(base: BaseConfig, axes: Sequence[_Axis]) -> dict[_Place, Point]:
    points = {}
    places_of_configs: dict[str, _Place] = {}
    for place in itertools.product(*(range(len(axis.written)) for axis in axes)):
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
    chosen = zip(axes, place, strict=True)
    return ", ".join(f"{with_dots(x.key)} = {as_text(x.written[at])[:100]}" for x, at in chosen)


def _duplicate(axes: Sequence[_Axis], first: _Place, second: _Place) -> InputError:
    axis, *positions = next(x for x in zip(axes, first, second, strict=True) if x[1] != x[2])
    one, other = (as_text(axis.written[position])[:100] for position in positions)
    if one == other:
        return InputError(f"{with_dots(axis.key)}: has the value {one} twice. Keep one.")
    return InputError(
        f"{with_dots(axis.key)}: has {one} and {other}, which are the same. Keep one."
    )


def _in_order(name: str, axes: Sequence[_Axis], points: Mapping[_Place, Point]) -> Sweep:
    """The sweep with its numbers in rising order, so that their written order redoes nothing."""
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
    """Null comes after the numbers, and texts keep their order."""
    return label if isinstance(label, int | float) else math.inf


def _name_of(point: Point) -> str:
    """A checksum of the swept values alone, which no change to the rest of the config alters."""
    text = json.dumps(point.labels, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:POINT_DIGITS]


def _require_same_points(sweep: Sweep, earlier: Mapping[str, Sweep]) -> None:
    """Sweeps share points with the same values, but a relative path can hide a difference."""
    for other in earlier.values():
        if any(other.points.get(name, own) != own for name, own in sweep.points.items()):
            raise InputError(
                f"writes a path as the sweep {other.name!r} does, but for another file. Write one "
                "of the two paths in full."
            )


def _warn_of_doubts(
    subject: str, axes: Sequence[_Axis], points: Mapping[_Place, Point], told: Sequence[str]
) -> None:
    """Give each warning once, at the first point that draws it, unless it has been `told`."""
    first_places: dict[str, _Place] = {}
    for place, point in points.items():
        for doubt in point.doubts:
            if doubt not in told:
                first_places.setdefault(doubt, place)
    for doubt, place in list(first_places.items())[:_MOST_DOUBTS_SHOWN]:
        warn(f"{subject}: at {_described(axes, place)}: {doubt}")
    if len(first_places) > _MOST_DOUBTS_SHOWN:
        warn(f"{subject}: has {len(first_places) - _MOST_DOUBTS_SHOWN:,} more such warnings.")
