"""Which layer of the config a message should name, and at which key."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qcns.config.layers import Layer
from qcns.config.messages import KeyPath, dotted
from qcns.datasets.settings import Settings


class Problem(NamedTuple):
    """A fault, or a doubt, that involves one key or several.

    The `text` speaks of the first of the `keys`. The others also lead to it, the likeliest first.
    """

    keys: Sequence[KeyPath]
    text: str


def layer_of(layers: Sequence[Layer], key: KeyPath) -> Layer | None:
    """The last layer that states the key or, failing that, the section around it."""
    for length in range(len(key), 0, -1):
        for layer in reversed(layers):
            if layer.states(key[:length]):
                return layer
    return None


def message(layer: Layer | None, key: KeyPath, text: str) -> str:
    """A message that starts with the layer's source, if it has one, and then the key."""
    source = layer.source if layer else ""
    return ": ".join(filter(None, [source, dotted(key), text]))


@dataclass(frozen=True)
class Blame:
    """Finds the user's own part in a problem with the `settings` that the `layers` gave.

    The workflow's config.yaml states every key, and so does a copy of it. So to state a key is not
    enough for the blame: the key must also have been changed from its default.
    """

    layers: Sequence[Layer]
    settings: Settings
    defaults: Settings

    def describe(self, problem: Problem) -> str:
        """The problem's message, which starts with the file and the key that the user changed."""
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
        """Whether a key is off its default, or a later layer has put it back there.

        A whole section counts as unchanged, since most of its keys play no part in a problem.
        """
        default = _value_at(self.defaults, key)
        if isinstance(default, dict):
            return False
        if _value_at(self.settings, key) != default:
            return True
        stated = {str(_value_at(x.values, key)) for x in self.layers if x.states(key)}
        return len(stated) > 1


def _value_at(values: Any, key: KeyPath) -> Any:
    """The value of a key, or None. A key within a list gives the whole list."""
    for step in key:
        if isinstance(step, int) or not isinstance(values, dict):
            break
        values = values.get(step)
    return values
