"""Compile the inner loops with Numba, with a cache that parallel jobs can share safely."""

import hashlib
import inspect
import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core.caching import FunctionCache, InTreeCacheLocator, NullCache

# "contract" lets a product and a sum fuse into one instruction, and allows no other fast math.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "forceinline": True}


def compiled(function: Callable[..., Any], variant: int | None = None) -> Callable[..., Any]:
    """Compile a function with `numba.njit`, and cache the machine code where that is possible.

    The cache is renewed only when the function's own file or the compiler's options change. So a
    loop must be in one file with the loops that it calls and the constants that it reads.

    Closures of one function each need a `variant`, which gives them separate cache files.
    """
    if variant is not None:
        function.__qualname__ += f"_{variant}"
    loop = numba.njit(**_OPTIONS)(function)
    with suppress(OSError):  # the source cannot be read
        # Numba's locators would change its cache for the whole process, and catch no failure.
        loop._cache = _Cache(function) if _has_cache_folder(function) else NullCache()
    return loop


def _has_cache_folder(function: Callable[..., Any]) -> bool:
    """Whether Numba has a proper folder in which to cache the machine code of a function.

    For a user with no home, Numba's last resort is a folder called ~ in the working folder, which
    does not count.
    """
    has_home = os.path.expanduser("~") != "~"  # noqa: PTH111 (Path.home would fail)
    if has_home or numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME"):
        return True
    return InTreeCacheLocator.from_function(function, inspect.getfile(function)) is not None


class _Cache(NullCache):
    """Numba's cache, with separate files for each piece of machine code, and no failures.

    Numba lists a function's data files in an index, which it writes first and without a lock. If
    two jobs race, or the disk fills in between, an entry can point to the code for another
    processor, another signature or an older source. Here each index has one possible entry.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Read now, as the file may be edited before the first call.
        self._source = Path(inspect.getfile(function)).read_bytes()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The cached machine code for a signature, or None if it must be compiled.

        `signature` holds the types of the function's arguments, and `context` is Numba's
        description of the target processor.
        """
        with suppress(Exception):  # no folder can be written, or it is full
            files = self._files_for(signature, context.codegen())
            try:
                return files.load_overload(signature, context)
            except Exception:  # a damaged pickle can raise anything
                files.flush()  # or a damaged index would stop the new code from being saved
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Cache the machine code for a signature, or do nothing if it cannot be written.

        `signature` holds the types of the function's arguments, and `result` is what Numba
        compiled.
        """
        with suppress(Exception):  # no folder, no space, or a damaged index that has to stay
            self._files_for(signature, result.codegen).save_overload(signature, result)

    def _files_for(self, signature: Any, codegen: Any) -> FunctionCache:
        """A Numba cache whose files serve only one signature, processor and source text.

        `signature` holds the types of the function's arguments. `codegen` is Numba's code
        generator, which identifies the processor.
        """
        processor = codegen.magic_tuple()  # its name and its features, after any NUMBA_CPU_*
        key = [numba.__version__, _OPTIONS, processor, repr(signature)]
        digest = hashlib.sha256(json.dumps(key, default=sorted).encode() + self._source)
        # Numba names the files after the function, so it gets a copy under another name.
        function = self._function
        copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
        copy.__qualname__ = f"{function.__qualname__}_{digest.hexdigest()[:16]}"
        return FunctionCache(copy)
