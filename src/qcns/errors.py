"""The error that users are meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something that the user can mend. Commands print the message without a traceback."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Point from an unknown name to the nearest known one, or else list them all."""
    choices = list(known)
    nearest = get_close_matches(name.lower(), choices, n=1, cutoff=0.5)
    return f"did you mean '{nearest[0]}'?" if nearest else f"use one of: {', '.join(choices)}."
