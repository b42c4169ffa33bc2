"""Loops compiled by Numba, and kept as machine code that later processes load without it.

Importing Numba and reading its own cache take a quarter of a simulation job's time, and jobs on a
shared file system can swap that cache's entries. Here each loop is one file, named by all that
went into it.
"""

import contextlib
import ctypes
import hashlib
import importlib.util
import inspect
import math
import os
import secrets
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from qcns.arrays import Array

_Layout = tuple[tuple[np.dtype[Any], int], ...]  # each argument's dtype and dimensions
_NUMBERS = {int: (np.dtype(np.int64), 0), float: (np.dtype(float), 0)}
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy"}
_C_TYPES = {int: ctypes.c_int64, float: ctypes.c_double, None: None}
_NO_BYTES = ctypes.c_char * 0
_IN_EVERY_PROCESS = ("llvm.", "hypot")  # what stored code may call: intrinsics and C's mathematics
_ENTRY = "qcns_entry"


class CompiledLoop:
    """A function of writable, C-contiguous arrays, ints and floats, compiled for this processor.

    It returns what it is annotated to: nothing, an int or a float. It may call other compiled
    loops. It cannot allocate, so its caller brings the room for its work.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        *kinds, self._result = function.__annotations__.values()
        self._parameters = [kind if kind in (int, float) else None for kind in kinds]  # or arrays
        self._entries: dict[_Layout, Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        layout, words = [], []
        for kind, value in zip(self._parameters, arguments, strict=True):
            if kind in _NUMBERS:
                layout.append(_NUMBERS[kind])
                words.append(value)
            else:
                layout.append((value.dtype, value.ndim))
                words += _address(value), *value.shape
        if (entry := self._entries.get(key := tuple(layout))) is None:
            entry = self._entries[key] = self._load(key)
        return entry(*words)

    def _load(self, layout: _Layout) -> Callable[..., Any]:
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        host = llvm.get_process_triple(), llvm.get_host_cpu_name(), _host_features(llvm)
        machine = llvm.Target.from_triple(host[0]).create_target_machine(*host[1:], opt=3, jit=True)
        places = self._places(host, llvm.llvm_version_info, layout)
        c_types: list[Any] = []
        for kind, (_, ndim) in zip(self._parameters, layout, strict=True):
            c_types += [ctypes.c_void_p] + [ctypes.c_int64] * ndim if ndim else [_C_TYPES[kind]]
        prototype = ctypes.CFUNCTYPE(_C_TYPES[self._result], *c_types)

        if (code := _recall(places)) is None:
            callback = self._compile(layout)
            module = llvm.parse_assembly(callback.inspect_llvm())
            module.get_function(callback.native_name).name = _ENTRY
            if not _stands_alone(module):  # as under NUMBA_BOUNDSCHECK
                return _owning(prototype(callback.address), callback)
            _store(places, code := machine.emit_object(module))
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return _owning(prototype(engine.get_function_address(_ENTRY)), engine)

    def _places(self, *circumstances: object) -> list[Path]:
        """Where the machine code may be kept: beside the bytecode, or else in the user's cache."""
        options = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
        text = repr((self._recipe(), options, circumstances)).encode()
        digest = hashlib.sha256(text + Path(__file__).read_bytes()).hexdigest()[:20]
        bytecode = importlib.util.cache_from_source(inspect.getfile(self._function))
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        name = f"{self._function.__name__}.{digest}.o"
        return [Path(bytecode).with_name(name), Path(home, "qcns", name)]

    def _outside_names(self) -> dict[str, Any]:
        found = inspect.getclosurevars(self._function)
        return {**found.globals, **found.nonlocals}

    def _recipe(self) -> list[object]:
        """The code, with every constant and loop that is compiled into it."""
        code = self._function.__code__
        recipe: list[object] = [code.co_code, code.co_consts, code.co_names, self._result]
        for name, value in sorted(self._outside_names().items()):
            if not inspect.ismodule(value):
                recipe.append((name, value._recipe() if isinstance(value, CompiledLoop) else value))
        return recipe

    def _jitted(self) -> Any:
        import numba

        scope = {
            name: value._jitted() if isinstance(value, CompiledLoop) else value
            for name, value in self._outside_names().items()
        }
        function = self._function
        copy = types.FunctionType(
            function.__code__, function.__globals__ | scope, closure=function.__closure__
        )
        return numba.njit(
            forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS
        )(copy)

    def _compile(self, layout: _Layout) -> Any:
        """A C function, which takes each array as its address followed by its shape."""
        import numba

        names, values, kinds = list[str](), list[str](), list[Any]()
        for position, (dtype, ndim) in enumerate(layout):
            name, kind = f"x{position}", numba.from_dtype(dtype)
            shape = [f"{name}_{axis}" for axis in range(ndim)]
            names += name, *shape
            values.append(f"carray({name}, ({', '.join(shape)},))" if ndim else name)
            kinds += [numba.types.CPointer(kind)] + [numba.int64] * ndim if ndim else [kind]
        scope = {"__name__": __name__, "loop": self._jitted(), "carray": numba.carray}
        entry = eval(f"lambda {', '.join(names)}: loop({', '.join(values)})", scope)
        result = {int: numba.int64, float: numba.float64, None: numba.void}[self._result]
        return numba.cfunc(result(*kinds), **_OPTIONS)(entry)


def _address(array: Array) -> int:
    """Raises TypeError unless the array is C-contiguous and writable."""
    return ctypes.addressof(_NO_BYTES.from_buffer(array.data))  # quicker than `array.ctypes`


def _host_features(llvm: Any) -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot list them on every system
        return ""


def _stands_alone(module: Any) -> bool:
    """Strip an LLVM module to what its entry needs, and tell whether that runs without Numba."""
    import llvmlite.binding as llvm

    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != _ENTRY:
            value.linkage = "internal"
    machine = llvm.Target.from_triple(module.triple).create_target_machine()
    passes = llvm.create_new_module_pass_manager()
    passes.add_ipsccp_pass()  # finds that no call can fail, and drops the handlers
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    values = (*module.functions, *module.global_variables)
    return all(x.name.startswith(_IN_EVERY_PROCESS) for x in values if x.is_declaration)


def _owning(entry: Any, owner: object) -> Callable[..., Any]:
    entry.owner = owner  # of the memory that holds the code
    return entry


def _recall(places: list[Path]) -> bytes | None:
    for path in places:
        with contextlib.suppress(OSError):
            stored = path.read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:]
    return None


def _store(places: list[Path], code: bytes) -> None:
    """Keep the code behind its checksum. If no folder takes it, each process compiles anew."""
    for path in places:
        partial = path.with_suffix(f".{secrets.token_hex(4)}")
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                partial.write_bytes(hashlib.sha256(code).digest() + code)
                partial.replace(path)
                return
            finally:
                partial.unlink(missing_ok=True)


def aligned_zeros(*shape: int) -> Array:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + 8)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start + size].reshape(shape)
