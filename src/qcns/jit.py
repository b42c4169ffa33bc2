"""The one way in which the inner loops are compiled."""

import json
import zlib
from collections.abc import Callable
from typing import Any

import numba

_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "forceinline": True}
_OPTIONS_CHECKSUM = zlib.crc32(json.dumps(_OPTIONS, default=sorted).encode())


def compiled(function: Callable[..., Any], variant: int | None = None) -> Callable[..., Any]:
    """`numba.njit` with Numba's own cache, or without one if no folder can be written.

    Numba renews its cache only when the function's own file changes. So a loop must be in the same
    file as the loops that it calls and the constants that it reads. The options are in this file,
    so their checksum goes into the function's name, after which Numba names the cache files.

    Closures of one function each need a `variant`, which gives them separate cache files. Two jobs
    that add to one file at the same moment can otherwise swap their entries.
    """
    function.__qualname__ += f"_{_OPTIONS_CHECKSUM:08x}"
    if variant is not None:
        function.__qualname__ += f"_{variant}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package nor the user's home can be written
        return numba.njit(**_OPTIONS)(function)
