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


@dataclass(frozen=True)
class Scratch:
    """A cache of arrays in a `folder` that the jobs of a run share. With no folder, it keeps none.

    The folder belongs to one version of the code, and may be deleted at any time.
    """

    folder: Path | None = None

    def get(self, compute: Callable[[], Array], *key: Array | float) -> Array:
        """The array that `compute()` returns, read from the cache if it is there under `key`.

        The array may depend on nothing but the `key`. A cache that cannot be used is ignored.
        """
        if self.folder is None:
            return compute()
        path = self.folder / f"{_digest_of(key)}.npy"
        with suppress(OSError, ValueError, EOFError):
            return np.asarray(np.load(path))
        result = compute()
        with suppress(InputError), atomic_path(path) as partial, partial.open("wb") as file:
            np.save(file, result)
        return result


def _digest_of(key: tuple[Array | float, ...]) -> str:
    """The SHA-256 of the arrays and numbers in a cache's key, in hexadecimal."""
    digest = hashlib.sha256()
    for part in key:
        if isinstance(part, np.ndarray):
            part_digest = hashlib.sha256(np.ascontiguousarray(part).data)
        else:
            part_digest = hashlib.sha256(repr(part).encode())
        digest.update(part_digest.digest())
    return digest.hexdigest()


NO_SCRATCH = Scratch()  # which computes each array anew
