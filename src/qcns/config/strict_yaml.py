"""Strict reading of a config's YAML: no repeated keys, no tags, and a limited size and depth."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import yaml

from qcns.limits import MOST_CONFIG_DEPTH, MOST_CONFIG_VALUES


class StrictLoader(yaml.SafeLoader):
    """A YAML loader that refuses a repeated key, and leaves numbers and booleans as text.

    YAML 1.1 would read 010 as 8, so the config's schema converts the text instead.
    """

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        """Build the dictionary of a YAML mapping, and raise if it has one key twice."""
        line_of_key: dict[str, int] = {}
        for key, _ in node.value:
            name = str(key.value)
            if name in line_of_key:
                problem = f"the key '{name}' is repeated from line {line_of_key[name]}. Keep one"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            line_of_key[name] = key.start_mark.line + 1
        return super().construct_mapping(node, deep)


for _tag in ("int", "float", "bool", "timestamp"):
    StrictLoader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: str(node.value))


class _Size(NamedTuple):
    """The number of values in a piece of YAML, and how deeply its lists and mappings nest."""

    values: int
    depth: int


_SCALAR = _Size(values=1, depth=0)


@dataclass
class _OpenCollection:
    """A YAML list or mapping whose end the parser has not reached yet."""

    anchor: str | None
    values_before: int
    depth_within: int = 0


def check_size_and_tags(text: str) -> None:
    """Raise a YAML error if a text nests too deeply, holds too many values, or has a tag.

    Each alias counts as the value that it stands for, since a short text of aliases can expand to
    fill the memory.
    """
    values = 0
    size_of_anchor: dict[str | None, _Size] = {}
    open_collections: list[_OpenCollection] = []
    for event in yaml.parse(text, StrictLoader):
        added = _SCALAR
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append(_OpenCollection(event.anchor, values_before=values))
            # A collection that holds an alias of itself has no end, so it counts as too large.
            size_of_anchor[event.anchor] = _Size(MOST_CONFIG_VALUES, depth=0)
        elif isinstance(event, yaml.CollectionEndEvent):
            closed = open_collections.pop()
            added = _Size(values=0, depth=closed.depth_within + 1)
            size_of_anchor[closed.anchor] = _Size(values - closed.values_before, added.depth)
        elif isinstance(event, yaml.AliasEvent):
            added = size_of_anchor.get(event.anchor, _SCALAR)

        values += added.values
        if open_collections:
            parent = open_collections[-1]
            parent.depth_within = max(parent.depth_within, added.depth)
        _check_event(event, values, depth=len(open_collections) + added.depth)


def _check_event(event: Any, values: int, depth: int) -> None:
    """Raise a YAML error if a parser's `event` has a tag such as !!binary, or the file is too big.

    `values` counts the values read so far, and `depth` is the present nesting. Each has a limit.
    """
    tag = getattr(event, "tag", None) or "str"
    if depth > MOST_CONFIG_DEPTH:
        problem = f"has lists or mappings nested over {MOST_CONFIG_DEPTH} deep. Check the brackets"
    elif values > MOST_CONFIG_VALUES:
        problem = (
            f"holds over {MOST_CONFIG_VALUES:,} values, with its aliases (such as *name) written "
            "out. Remove some values or aliases"
        )
    elif tag.split(":")[-1] not in ("str", "int", "float"):
        problem = "has a YAML tag, such as !!binary, which a config may not have. Remove the tag"
    else:
        return
    raise yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)
