"""The error and the warning that users are meant to read."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

INTERRUPTED = "qcns: interrupted. No file is left half written."
# What NumPy and SciPy raise when a fit breaks down. A singular matrix gives a ValueError.
NUMERICAL_FAULTS = (ValueError, RuntimeError, ArithmeticError, IndexError)


class InputError(ValueError):
    """Something that the user can mend. Commands print the message without a traceback."""


class InputWarning(UserWarning):
    """Something about the input, or about a result, that the user should know."""


def warn(message: str) -> None:
    """Warn, from the first line outside qcns."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("qcns."):
        if frame.f_back.f_globals.get("__name__", "") is None:
            break  # a Snakefile, from which Python would drop the warning
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def warnings_to(show: Callable[[str], Any]) -> Iterator[None]:
    """Hand the text of each `InputWarning` to `show`, in place of Python's display."""
    with warnings.catch_warnings(action="always", category=InputWarning):
        usual = warnings.showwarning

        def display(message: Any, category: Any, *where: Any, **more: Any) -> None:
            if category is InputWarning:
                show(str(message))
            else:
                usual(message, category, *where, **more)

        warnings.showwarning = display
        yield


@contextmanager
def about(source: object) -> Iterator[None]:
    """Put the name of a file before any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def suggestion(name: str, known: Iterable[str]) -> str:
    """Point from an unknown name to the nearest known one, or else list them all."""
    choices = list(known)
    nearest = get_close_matches(name.lower(), choices, n=1, cutoff=0.5)
    return f"did you mean '{nearest[0]}'?" if nearest else f"use one of: {', '.join(choices)}."


def listed(names: Iterable[object], most: int = 12) -> str:
    """Some names for a message, with a count of any that are left out.

    >>> listed("abcd", 2)
    'a, b and 2 more'
    """
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + f" and {len(words) - most:,} more" * (len(words) > most)
