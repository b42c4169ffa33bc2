"""The error and the warning that users are meant to read, and helpers to word their messages."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

INTERRUPTED = "qcns: interrupted. No file is left half written."
# What NumPy and SciPy raise when a fit breaks down. A singular matrix gives a ValueError.
NUMERICAL_FAULTS = (ValueError, RuntimeError, ArithmeticError, IndexError)
# An assumed least similarity, from 0 to 1, at which a known name is offered for a misspelt one.
_LEAST_SIMILARITY = 0.5


class InputError(ValueError):
    """A fault in the user's input. Commands print the message without a traceback."""


class InputWarning(UserWarning):
    """A warning to the user about the input, or about a result."""


def warn(message: str) -> None:
    """Issue an `InputWarning` that points at the nearest calling line outside qcns."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("qcns."):
        if frame.f_back.f_globals.get("__name__", "") is None:
            break  # a Snakefile, from which Python would drop the warning
        frame = frame.f_back
        level += 1
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def warnings_to(show: Callable[[str], Any]) -> Iterator[None]:
    """Within a `with` block, call `show` with each `InputWarning`'s text, and do not print it."""
    with warnings.catch_warnings(action="always", category=InputWarning):
        usual_display = warnings.showwarning

        def display(message: Any, category: Any, *where: Any, **more: Any) -> None:
            if category is InputWarning:
                show(str(message))
            else:
                usual_display(message, category, *where, **more)

        warnings.showwarning = display
        yield


@contextmanager
def about(source: object) -> Iterator[None]:
    """Within a `with` block, put `source` (such as a file's name) before an `InputError`'s text."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint for an unknown name: the most similar known name, or else all the known names."""
    choices = list(known)
    nearest = get_close_matches(name.lower(), choices, n=1, cutoff=_LEAST_SIMILARITY)
    return f"did you mean '{nearest[0]}'?" if nearest else f"use one of: {', '.join(choices)}."


def listed(names: Iterable[object], most: int = 12) -> str:
    """Join the first `most` names with commas for a message, and count any that are left out.

    >>> listed("abcd", 2)
    'a, b and 2 more'
    """
    words = [str(name) for name in names]
    text = ", ".join(words[:most])
    if len(words) > most:
        text += f" and {len(words) - most:,} more"
    return text
