"""Reading the layers of a config. A layer is one file, or the overrides on the command line."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from qcns.config.commas import Comma, commas_in_text, commas_in_values
from qcns.config.messages import KeyPath, dotted
from qcns.config.strict_yaml import StrictLoader, check_size_and_tags
from qcns.errors import InputError
from qcns.limits import MOST_CONFIG_BYTES
from qcns.readers.tables.text import decode, read_bytes

COMMAND_LINE = "--config"  # the source of the layer that overrides the files
EMPTY = (
    "is empty, so the defaults are used, which are the parameters of the paper that qcns "
    "reproduces."
)


@dataclass(frozen=True)
class Layer:
    """The config values of one file, or of the command line. Later layers override earlier ones.

    `source` names the layer in messages, and its relative paths start from `folder`. `warnings` are
    about how the values were written.
    """

    source: str
    folder: Path
    values: dict[str, Any]
    warnings: Sequence[str] = ()

    def states(self, key: KeyPath) -> bool:
        """Whether this config file, or this set of command-line overrides, gives `key` a value.

        Any key that points into a list counts as given if the list is, since a list replaces that
        of an earlier file whole.
        """
        value: Any = self.values
        for step in key:
            if isinstance(step, int) or isinstance(value, list):
                return True
            if not isinstance(value, dict) or step not in value:
                return False
            value = value[step]
        return True


def read_layer(path: Path) -> Layer:
    """Read a YAML or JSON config file into a `Layer`, which holds one file's unchecked values."""
    text = decode(path, read_bytes(path, MOST_CONFIG_BYTES))
    text = text.replace(":\xa0", ": ")  # YAML does not take a no-break space as a space
    try:
        check_size_and_tags(text)
        # Commas are checked before loading, since the fractions of two numbers with decimal commas
        # may look like a repeated key.
        warnings = _checked_commas(str(path), commas_in_text(text))
        values = yaml.load(text, StrictLoader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cure = "" if error.context is None else " Check the indentation (spaces) and the brackets."
        raise InputError(f"{path}{line}: {error.problem}.{cure}") from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError(
            f"{path}: cannot be read as YAML, as it holds a control character or an invalid "
            "escape after a backslash. Remove that character or escape."
        ) from None
    if not isinstance(values, dict | None):
        raise InputError(
            f"{path}: a config file must hold keys and values, as in 'seed: 1', but this one "
            "holds a list or a single value."
        )
    return Layer(str(path), path.absolute().parent, values or {}, warnings)


def command_line_layer(source: str, values: Mapping[str, Any], words: Sequence[str]) -> Layer:
    """Wrap the --config overrides as a config `Layer`, and check them for decimal commas.

    `words` are the overrides as they were typed, and `values` are what Snakemake parsed from them.
    Messages call the overrides by the name `source`.
    """
    commas = []
    for word in words:
        name, _, text = word.partition("=")
        # Snakemake keeps as text what it cannot parse, and the schema then judges that.
        with suppress(yaml.YAMLError, ValueError, OverflowError):
            check_size_and_tags(text)
            for comma in commas_in_text(text):
                commas.append(comma._replace(key=(name, *comma.key)))
    if not words:
        commas += commas_in_values(dict(values))
    return Layer(source, Path.cwd(), dict(values), _checked_commas(source, commas))


def _checked_commas(source: str, commas: Iterable[Comma]) -> list[str]:
    """Raise an InputError at a certain decimal comma, and return a warning for each possible one.

    `commas` are the suspect commas of a config, as in `[0,05]`, which YAML reads as two values.
    `source` is the name of the config file, for the messages.
    """
    warnings = []
    for comma in commas:
        text = ": ".join(filter(None, [source, dotted(comma.key), comma.text]))
        if comma.is_refused:
            raise InputError(text)
        warnings.append(text)
    return warnings
