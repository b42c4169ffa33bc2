"""Arrays that several jobs of a run need, and that the first to compute leaves for the rest."""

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
    """A `folder` that belongs to one version of the code, and that may vanish at any time."""

    folder: Path | None = None

    def get(self, compute: Callable[[], Array], *key: Array | float) -> Array:
        """The result of `compute`, which may depend on nothing but the `key`."""
        if self.folder is None:
            return compute()
        digest = hashlib.sha256()
        for part in key:
            data = (
                np.ascontiguousarray(part).data
                if isinstance(part, np.ndarray)
                else repr(part).encode()
            )
            digest.update(hashlib.sha256(data).digest())
        path = self.folder / f"{digest.hexdigest()}.npy"
        with suppress(OSError, ValueError, EOFError):
            return np.asarray(np.load(path))
        result = compute()
        with suppress(InputError), atomic_path(path) as partial, partial.open("wb") as file:
            np.save(file, result)
        return result


NO_SCRATCH = Scratch()  # which computes each array anew
