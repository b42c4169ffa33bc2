"""Finding decimal commas in a config, which YAML would read as commas between items.

Between brackets, `[0,05, 0,19]` is four whole numbers, and `{epsilon: 0,1}` has a key `1`. But a
compact list such as `[4,6,10]` is fine. So a comma is refused only where the text shows that it is
within a number, and draws a warning where it may be.
"""

import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from qcns.config.messages import KeyPath
from qcns.config.values import COMMA_QUESTION
from qcns.limits import MOST_CONFIG_DEPTH

_WHOLE_PART = re.compile(r"[+-]?(0|[1-9]\d*)")
_FRACTION = re.compile(r"\d+([eE][+-]?\d+)?")
_LEADING_ZERO = re.compile(r"0\d")
_SPACED_COMMA = re.compile(r"[ \t]*,[ \t]+")  # on one line, as a long compact list may be wrapped
_SPACES_CURE = "Between separate values, put a space after every comma."


class Comma(NamedTuple):
    """A comma in a config that may be a decimal comma, so that YAML would split a number in two.

    `number` is the text around the comma, such as "0,05", and `key` is the config key that holds
    it. If `is_refused` is true, the comma is an error. Otherwise it draws a warning.
    """

    key: KeyPath
    number: str
    is_refused: bool

    @property
    def text(self) -> str:
        """The message that tells the user that YAML reads the number as two values."""
        return f"'{self.number[:40]}' is read as two values. {COMMA_QUESTION} {_SPACES_CURE}"


def commas_in_text(text: str) -> list[Comma]:
    """Find the commas in YAML `text` that may be decimal commas, as in `[0,05, 0,19]`.

    YAML would split such a number in two. At most one comma is reported for each list.
    """
    return list(_in_node(yaml.compose(text, yaml.BaseLoader), text, ()))


def commas_in_values(values: Any, key: KeyPath = ()) -> Iterator[Comma]:
    """Yield the decimal commas that show in --config `values` after Snakemake has parsed them.

    Snakemake splits a number at such a comma: `{epsilon: 0,1}` gets a key `1` with an empty value,
    and `[0,05]` gets the item "05". `key` is the config key that holds the `values`.
    """
    if len(key) > MOST_CONFIG_DEPTH:
        return  # an alias may hold itself
    if isinstance(values, dict):
        for (name, value), (next_name, next_value) in itertools.pairwise(values.items()):
            if next_value == "" and _may_be_one_number(value, next_name):
                yield Comma((*key, name), f"{value},{next_name}", is_refused=True)
        for name, value in values.items():
            yield from commas_in_values(value, (*key, name))
    elif isinstance(values, list):
        for left, right in itertools.pairwise(values):
            if _has_leading_zero(left, right):
                yield Comma(key, f"{left},{right}", is_refused=True)
                break
        for position, value in enumerate(values):
            yield from commas_in_values(value, (*key, position))


def _in_node(node: yaml.Node | None, text: str, key: KeyPath) -> Iterator[Comma]:
    """Yield the likely decimal commas, as in 0,05, within a YAML `node` and its children.

    `text` is the whole YAML source, and `key` is the config key that holds the node.
    """
    if isinstance(node, yaml.MappingNode):
        for (name, value), (next_name, next_value) in itertools.pairwise(node.value):
            is_bare_key = next_value.value == "" and _between(value, next_name, text) == ","
            if is_bare_key and _may_be_one_number(_word(value), _word(next_name)):
                number = f"{value.value},{next_name.value}"
                yield Comma((*key, _word(name)), number, is_refused=True)
        for name, value in node.value:
            yield from _in_node(value, text, (*key, _word(name)))
    elif isinstance(node, yaml.SequenceNode):
        comma = _in_list(node.value, text, key)
        if comma:
            yield comma
        for position, item in enumerate(node.value):
            yield from _in_node(item, text, (*key, position))


def _in_list(items: list[yaml.Node], text: str, key: KeyPath) -> Comma | None:
    """Return the comma between a YAML list's `items` that is likeliest to be a decimal comma.

    An example is the one in `[0,05]`. Return None if no comma looks like one. `text` is the whole
    YAML source, and `key` is the config key that holds the list.
    """
    words = [_word(item) for item in items]
    gaps = [_between(left, right, text) for left, right in itertools.pairwise(items)]
    neighbours = zip(itertools.pairwise(words), gaps, strict=True)
    unspaced_pairs = [pair for pair, gap in neighbours if gap == ","]
    for pair in unspaced_pairs:
        if _has_leading_zero(*pair):
            return Comma(key, ",".join(pair), is_refused=True)

    suspects = [pair for pair in unspaced_pairs if _may_be_one_number(*pair)]
    if not suspects:
        return None
    number = ",".join(suspects[0])
    has_points = any("." in word for word in words)
    if any(_SPACED_COMMA.fullmatch(gap) for gap in gaps):
        # With a decimal point elsewhere, or with values that rise, a space may just be missing.
        may_lack_space = has_points or _rise_from_above_zero(words)
        return Comma(key, number, is_refused=not may_lack_space)
    if not has_points and _looks_like_decimals(words):
        return Comma(key, number, is_refused=False)
    return None


def _rise_from_above_zero(words: list[str]) -> bool:
    """Whether the whole numbers among a list's items are positive and rise, as in `[4,6, 10]`.

    `words` has the text of each item. Such a list is unlikely to hold a decimal comma.
    """
    numbers = [int(word) for word in words if _WHOLE_PART.fullmatch(word)]
    return all(low < high for low, high in itertools.pairwise([0, *numbers]))


def _looks_like_decimals(words: list[str]) -> bool:
    """Whether a list with no spaces looks like numbers with decimal commas, as `[7,5]` does.

    A list of separate values seldom starts at zero, as `[0,5]` does, and nearly always rises.
    """
    if len(words) % 2:
        return False
    pairs = list(zip(words[::2], words[1::2], strict=True))
    if not all(_may_be_one_number(*pair) for pair in pairs):
        return False
    numbers = [float(word) for word in words]
    is_rising = all(low < high for low, high in itertools.pairwise(numbers))
    is_zero_and_fraction = len(numbers) == 2 and numbers[0] == 0
    return is_zero_and_fraction or not is_rising


def _may_be_one_number(left: object, right: object) -> bool:
    """Whether the text "left,right" could be one number with a decimal comma, such as 7,5."""
    if not (isinstance(left, str) and isinstance(right, str)):
        return False
    return bool(_WHOLE_PART.fullmatch(left) and _FRACTION.fullmatch(right))


def _has_leading_zero(left: object, right: object) -> bool:
    """Whether `left` is a whole number and `right` has a leading zero, as in 0,05.

    Nobody writes 05 as a separate value, so the comma between the two is within a number.
    """
    if not (isinstance(left, str) and isinstance(right, str)):
        return False
    return bool(_WHOLE_PART.fullmatch(left) and _LEADING_ZERO.match(right))


def _word(node: yaml.Node) -> str:
    """The text of a YAML scalar, or "" for a list or a mapping."""
    return str(node.value) if isinstance(node, yaml.ScalarNode) else ""


def _between(left: yaml.Node, right: yaml.Node, text: str) -> str:
    """The text between two neighbouring YAML nodes, or "" if either is in quotes.

    Quotes leave no doubt about where a value ends.
    """
    if getattr(left, "style", None) or getattr(right, "style", None):
        return ""
    return text[left.end_mark.index : right.start_mark.index]
