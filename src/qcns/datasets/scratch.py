"""A cache on disk for arrays that several jobs of a run need, so that only one computes them."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qcns.arrays import Array
from qcns.datasets.atomic import atomic_path
from qcns.errors import InputError

_MOST_VALUES = 10_000_000  # in one series of arrays; as floats, they take 80 MB on disk


@dataclass(frozen=True)
class Scratch:
    """A cache of arrays in a `folder` that the jobs of a run share. With no folder, it keeps none.

    The folder belongs to one version of the code, and may be deleted at any time. `common_key` is a
    checksum that is part of every array's key.
    """

    folder: Path | None = None
    common_key: str = ""

    def depending_on(self, *key: Array | float) -> "Scratch":
        """The same cache, for arrays that all depend on `key`, which is then hashed only once."""
        if self.folder is None:
            return self
        return Scratch(self.folder, _digest_of((self.common_key, *key)))

    def with_room_for(self, values: int) -> "Scratch":
        """This cache, or one that keeps nothing if a series of arrays has grown too large for it.

        `values` counts the numbers in the series so far. The limit keeps a long simulation, which
        stores an array for each block of realisations, from filling the disk.
        """
        return self if values <= _MOST_VALUES else NO_SCRATCH

    def get(self, compute: Callable[[], Array], *key: Array | float) -> Array:
        """The array that `compute()` returns, read from the cache if it is there under `key`.

        The array may depend on nothing but the `key`. A cache that cannot be used is ignored.
        """
        if self.folder is None:
            return compute()
        path = self.folder / f"{_digest_of((self.common_key, *key))}.npy"
        with suppress(OSError, ValueError, EOFError):
            return np.asarray(np.load(path))
        result = compute()
        # `atomic_path` reports a folder that is full or cannot be written as an InputError.
        with suppress(InputError), atomic_path(path) as partial, partial.open("wb") as file:
            np.save(file, result)
        return result


def _digest_of(key: tuple[Array | float | str, ...]) -> str:
    """The SHA-256 of the arrays, numbers and texts in a cache's key, in hexadecimal."""
    digest = hashlib.sha256()
    for part in key:
        if isinstance(part, np.ndarray):
            part_digest = hashlib.sha256(np.ascontiguousarray(part).data)
        else:
            part_digest = hashlib.sha256(repr(part).encode())
        digest.update(part_digest.digest())
    return digest.hexdigest()


NO_SCRATCH = Scratch()  # which computes each array anew
