"""Numba compilation, with a cache that jobs on a shared file system cannot corrupt."""

import hashlib
import math
from collections.abc import Callable
from typing import Any

import llvmlite.binding
import numba
import numpy as np

from qcns.arrays import Array


def compiled(function: Callable[..., Any], variant: object = "") -> Callable[..., Any]:
    """Compile for the processor at hand. Call the result with one set of types only.

    Numba numbers the entries of a cache index without a lock, so two jobs that add different
    entries can swap them. A name for each variant and processor leaves one entry an index.
    """
    host = (
        llvmlite.binding.get_host_cpu_name(),
        numba.core.codegen.get_host_cpu_features(),
        numba.config.CPU_NAME,
        numba.config.CPU_FEATURES,
        numba.__version__,
    )
    digest = hashlib.sha256(repr(host).encode()).hexdigest()[:12]
    function.__qualname__ = f"{function.__name__}{variant}_{digest}"
    options = {"fastmath": {"contract"}, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Numba found no folder that it may write to
        return numba.njit(**options)(function)


def aligned_zeros(*shape: int) -> Array:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + 8)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start + size].reshape(shape)
