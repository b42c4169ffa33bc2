"""Config files, read strictly and laid one over another."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from qcns.config.commas import Comma, commas_in_text, commas_in_values
from qcns.config.messages import KeyPath, dotted
from qcns.errors import InputError
from qcns.limits import MOST_CONFIG_BYTES, MOST_CONFIG_DEPTH, MOST_CONFIG_VALUES
from qcns.readers.tables.text import decode, read_bytes

COMMAND_LINE = "--config"  # the source of the layer that overrides the files
EMPTY = "is empty, so the defaults are used, which are the paper's."


@dataclass(frozen=True)
class Layer:
    """The values of one file, or of the command line, and the folder that its paths start from.

    `warnings` are about how the values were written.
    """

    source: str
    folder: Path
    values: dict[str, Any]
    warnings: Sequence[str] = ()

    def states(self, key: KeyPath) -> bool:
        """Whether this layer gives the key a value.

        A list is replaced whole, so a layer that has the list answers for every key within it, and
        for each that it lacks. The same holds for a single value that stands for a list of one.
        """
        value: Any = self.values
        for step in key:
            if isinstance(step, int) or isinstance(value, list):
                return True
            if not isinstance(value, dict) or step not in value:
                return False
            value = value[step]
        return True


class _Loader(yaml.SafeLoader):
    """A YAML loader that refuses a repeated key, and leaves scalars as text.

    YAML 1.1 would read 010 as 8.
    """

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if (name := str(key.value)) in lines:
                problem = f"the key '{name}' is repeated from line {lines[name]}. Keep one"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            lines[name] = key.start_mark.line + 1
        return super().construct_mapping(node, deep)


for _tag in ("int", "float", "bool", "timestamp"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: str(node.value))


def read_layer(path: Path) -> Layer:
    """Read a YAML or JSON file."""
    text = decode(path, read_bytes(path, MOST_CONFIG_BYTES)).replace(":\xa0", ": ")
    try:
        _check_size(text)
        # This comes first, since the parts of two such numbers may look like a repeated key.
        warnings = _checked_commas(str(path), commas_in_text(text))
        values = yaml.load(text, _Loader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cure = "" if error.context is None else " Check the indentation (spaces) and the brackets."
        raise InputError(f"{path}{line}: {error.problem}.{cure}") from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError(f"{path}: holds a control character or a bad escape. Remove it.") from None
    if not isinstance(values, dict | None):
        raise InputError(f"{path}: must hold keys and values, as in 'seed: 1'.")
    return Layer(str(path), path.absolute().parent, values or {}, warnings)


def command_line_layer(source: str, values: Mapping[str, Any], words: Sequence[str]) -> Layer:
    """The layer of the `values` that Snakemake made of the `words` after --config."""
    commas = []
    for word in words:
        name, _, text = word.partition("=")
        # Snakemake keeps as text what it cannot parse, and the schema then judges that.
        with suppress(yaml.YAMLError, ValueError, OverflowError):
            _check_size(text)
            commas += [x._replace(key=(name, *x.key)) for x in commas_in_text(text)]
    if not words:
        commas += commas_in_values(dict(values))
    return Layer(source, Path.cwd(), dict(values), _checked_commas(source, commas))


def _checked_commas(source: str, commas: Iterable[Comma]) -> list[str]:
    """Refuse a comma that is within a number, and return a warning for each that may be."""
    warnings = []
    for comma in commas:
        text = ": ".join(filter(None, [source, dotted(comma.key), comma.text]))
        if comma.is_refused:
            raise InputError(text)
        warnings.append(text)
    return warnings


def _check_size(text: str) -> None:
    """Count the depth and the values as they would be with every alias written out."""
    count, anchored = 0, dict[str | None, tuple[int, int]]()
    opened: list[list[Any]] = []  # the anchor, the count at the start, and the depth within
    for event in yaml.parse(text, _Loader):
        size, depth, problem = 1, 0, None
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append([event.anchor, count, 0])
            anchored[event.anchor] = (MOST_CONFIG_VALUES, 0)  # as it has no end if it holds itself
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start, within = opened.pop()
            size, depth = 0, within + 1
            anchored[anchor] = (count - start, depth)
        elif isinstance(event, yaml.AliasEvent):
            size, depth = anchored.get(event.anchor, (1, 0))
        count += size
        if opened:
            opened[-1][2] = max(opened[-1][2], depth)
        if len(opened) + depth > MOST_CONFIG_DEPTH:
            problem = f"is nested over {MOST_CONFIG_DEPTH} deep. Check the brackets"
        elif count > MOST_CONFIG_VALUES:
            problem = f"holds over {MOST_CONFIG_VALUES:,} values, with its aliases. Remove some"
        elif (getattr(event, "tag", None) or "str").split(":")[-1] not in ("str", "int", "float"):
            problem = "has a YAML tag. Remove it"
        if problem:
            mark: Any = event.start_mark
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=mark)
