"""Choosing the config file and the key that a message about a faulty config should name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qcns.config.layers import Layer
from qcns.config.messages import KeyPath, dotted
from qcns.datasets.settings import Settings


class Problem(NamedTuple):
    """An error or a warning about the config, with the config keys that it involves.

    `keys[0]` is the key that `text` speaks of. Any further keys are other settings that may have
    caused the problem, from the likeliest to the least likely.
    """

    keys: Sequence[KeyPath]
    text: str

    def with_key(self) -> str:
        """The problem's text after the name of its key, as in "probes.nw: must be below …"."""
        return f"{dotted(self.keys[0])}: {self.text}"


def layer_of(layers: Sequence[Layer], key: KeyPath) -> Layer | None:
    """Find the config file, or the command line, from which the value of `key` comes.

    `layers` are those sources, and a later one overrides an earlier one, so the last that sets the
    key is returned. If none sets it, return the last that sets a section around the key, or else
    None.
    """
    for length in range(len(key), 0, -1):
        for layer in reversed(layers):
            if layer.states(key[:length]):
                return layer
    return None


def message(layer: Layer | None, key: KeyPath, text: str) -> str:
    """Format `text` about a config `key` as "file: key: text", for an error or a warning.

    `layer` is the config file, or the command line, that set the key. If it is None, or the key is
    empty, that part is left out.
    """
    source = layer.source if layer else ""
    return ": ".join(filter(None, [source, dotted(key), text]))


@dataclass(frozen=True)
class Blame:
    """Finds which of the user's changes to the config caused a problem, so a message can name it.

    The `layers` are the config files and the command line's overrides, and `settings` is the result
    of merging them. The workflow's config.yaml states every key, and so does a copy of it. So a key
    is blamed only if it has been changed from its value in `defaults`.
    """

    layers: Sequence[Layer]
    settings: Settings
    defaults: Settings

    def describe(self, problem: Problem) -> str:
        """Return the message for an error or a warning about the config, as "file: key: text".

        Of the config keys that `problem` involves, the message starts with the first that the user
        has changed from its default, or with the key that this change conflicts with.
        """
        subject = problem.keys[0]
        changed = [key for key in problem.keys if self._is_changed(key)]
        if not changed:
            return message(layer_of(self.layers, subject), subject, problem.text)

        culprit = changed[0]
        layer = layer_of(self.layers, culprit)
        is_within_subject = culprit[: len(subject)] == subject
        if is_within_subject or (layer and layer.states(subject)):
            text = message(layer, subject, problem.text)
        else:
            text = message(layer, culprit, "is at odds with a key that is left at its default.")
            text += f" {dotted(subject)}: {problem.text}"

        for key in changed[1:]:
            other = layer_of(self.layers, key)
            if other and other is not layer:
                text += f" See also {dotted(key)} in {other.source}."
        return text

    def _is_changed(self, key: KeyPath) -> bool:
        """Whether a config key differs from its default, or is set differently in two places.

        A place is a config file or the command line.

        A key that names a whole section counts as unchanged, since most of the keys within a
        section play no part in a problem.
        """
        default = _value_at(self.defaults, key)
        if isinstance(default, dict):
            return False
        if _value_at(self.settings, key) != default:
            return True
        stating_layers = [layer for layer in self.layers if layer.states(key)]
        stated_values = {str(_value_at(layer.values, key)) for layer in stating_layers}
        return len(stated_values) > 1


def _value_at(values: Any, key: KeyPath) -> Any:
    """The value of `key` in a nested config, or None. A key within a list gives the whole list."""
    for step in key:
        if isinstance(step, int) or not isinstance(values, dict):
            break
        values = values.get(step)
    return values
