"""Config files, read strictly and laid one over another."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from qcns.config.messages import KeyPath
from qcns.errors import InputError
from qcns.storage.tables import decode, read_bytes


@dataclass(frozen=True)
class Layer:
    """The values of one file, or of the command line, and the folder that its paths start from."""

    source: str
    folder: Path
    values: dict[str, Any]

    def states(self, key: KeyPath) -> bool:
        """Whether this layer gives the key a value."""
        value: Any = self.values
        for step in key:
            if isinstance(value, list):
                return True  # a list is replaced whole, so what it lacks is its own fault
            if not isinstance(value, dict) or step not in value:
                return False
            value = value[step]
        return True


class _Loader(yaml.SafeLoader):
    """Leaves scalars as text, since YAML 1.1 reads 010 as 8, and refuses a repeated key."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if (name := str(key.value)) in lines:
                problem = f"the key '{name}' is repeated from line {lines[name]}. Keep one"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            lines[name] = key.start_mark.line + 1
        return super().construct_mapping(node, deep)


for _tag in ("int", "float", "bool", "timestamp"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: node.value)


def read_layer(path: Path) -> Layer:
    """Read a YAML or JSON file."""
    try:
        values = yaml.load(decode(path, read_bytes(path)).replace(":\xa0", ": "), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cure = "" if error.context is None else " Check the indentation (spaces) and the brackets."
        raise InputError(f"{path}{line}: {error.problem}.{cure}") from None
    except yaml.YAMLError:
        raise InputError(f"{path}: holds a control character. Remove it.") from None
    if not isinstance(values, dict | None):
        raise InputError(f"{path}: must hold keys and values, as in 'seed: 1'.")
    return Layer(str(path), path.absolute().parent, values or {})
