"""Commas within numbers, which YAML takes for the commas between items.

Between brackets, `[0,05, 0,19]` is four whole numbers, and `{epsilon: 0,1}` has a key `1`. But a
compact list such as `[4,6,10]` is fine. So this refuses only what shows a comma within a number.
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
    """A comma that may be within a number. If it `is_refused`, the config cannot be used."""

    key: KeyPath
    number: str
    is_refused: bool

    @property
    def text(self) -> str:
        """What to tell the user."""
        return f"'{self.number[:40]}' is read as two values. {COMMA_QUESTION} {_SPACES_CURE}"


def commas_in_text(text: str) -> list[Comma]:
    """The suspect commas of a YAML text: at most one for each list or mapping in brackets."""
    return list(_in_node(yaml.compose(text, yaml.BaseLoader), text, ()))


def commas_in_values(values: Any, key: KeyPath = ()) -> Iterator[Comma]:
    """The commas that still show once Snakemake has split a `--config` value into words."""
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
    if isinstance(node, yaml.MappingNode):
        for (name, value), (next_name, next_value) in itertools.pairwise(node.value):
            is_bare_key = next_value.value == "" and _between(value, next_name, text) == ","
            if is_bare_key and _may_be_one_number(_word(value), _word(next_name)):
                number = f"{value.value},{next_name.value}"
                yield Comma((*key, _word(name)), number, is_refused=True)
        for name, value in node.value:
            yield from _in_node(value, text, (*key, _word(name)))
    elif isinstance(node, yaml.SequenceNode):
        if comma := _in_list(node.value, text, key):
            yield comma
        for position, item in enumerate(node.value):
            yield from _in_node(item, text, (*key, position))


def _in_list(items: list[yaml.Node], text: str, key: KeyPath) -> Comma | None:
    """The comma of a list that is likeliest to be within a number, if any is likely."""
    words = [_word(item) for item in items]
    gaps = [_between(left, right, text) for left, right in itertools.pairwise(items)]
    neighbours = zip(itertools.pairwise(words), gaps, strict=True)
    joined = [pair for pair, gap in neighbours if gap == ","]
    for pair in joined:
        if _has_leading_zero(*pair):
            return Comma(key, ",".join(pair), is_refused=True)

    suspects = [pair for pair in joined if _may_be_one_number(*pair)]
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
    """Whether the whole numbers among these words are positive and rise, as in `[4,6, 10]`."""
    numbers = [int(word) for word in words if _WHOLE_PART.fullmatch(word)]
    return all(low < high for low, high in itertools.pairwise([0, *numbers]))


def _looks_like_decimals(words: list[str]) -> bool:
    """Whether a compact list reads better in pairs, as `[0,5]` and `[7,5]` do.

    A list of separate values seldom starts at zero, and nearly always rises.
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
    """Whether these two words, with a comma between them, would make a number."""
    if not (isinstance(left, str) and isinstance(right, str)):
        return False
    return bool(_WHOLE_PART.fullmatch(left) and _FRACTION.fullmatch(right))


def _has_leading_zero(left: object, right: object) -> bool:
    """Whether a whole number is followed by a word such as 05, which no one writes alone."""
    if not (isinstance(left, str) and isinstance(right, str)):
        return False
    return bool(_WHOLE_PART.fullmatch(left) and _LEADING_ZERO.match(right))


def _word(node: yaml.Node) -> str:
    """The text of a scalar, and nothing for a list or a mapping."""
    return str(node.value) if isinstance(node, yaml.ScalarNode) else ""


def _between(left: yaml.Node, right: yaml.Node, text: str) -> str:
    """The text between two neighbours. It is empty if either has quotes, which leave no doubt."""
    if getattr(left, "style", None) or getattr(right, "style", None):
        return ""
    return text[left.end_mark.index : right.start_mark.index]
