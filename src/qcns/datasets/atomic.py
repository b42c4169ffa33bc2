"""Files that appear whole or not at all."""

import glob
import hashlib
import os
import secrets
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qcns.errors import InputError


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a hidden path to write, which takes the place of `path` once the block succeeds."""
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with named_failure(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            for leftover in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
                with suppress(OSError):  # Windows keeps a file that another writer has open
                    leftover.unlink()  # of a writer that was killed
            yield partial
            with partial.open("r+b") as written:  # Windows flushes only what may be written
                os.fsync(written.fileno())  # a network disk may report that it is full only now
            partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def staging_folder(parent: Path) -> Iterator[Path]:
    """Yield a hidden folder for files that will be moved into `parent`, and then remove it.

    On Windows, files from one of `tempfile`'s folders stay readable by their owner alone.
    """
    from filelock import FileLock, Timeout  # which jobs do not need

    # A writer holds its folder's lock while it lives, so a free lock marks one that was killed.
    for leftover in parent.glob(".partial-*"):
        with suppress(Timeout, OSError), FileLock(_lock_of(leftover), timeout=0):
            shutil.rmtree(leftover)
    folder = parent / f".partial-{secrets.token_hex(4)}"
    try:
        with FileLock(_lock_of(folder)):
            folder.mkdir()
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            _lock_of(folder).unlink()


def _lock_of(folder: Path) -> Path:
    name = hashlib.sha256(os.fsencode(folder.resolve()) + os.fsencode(Path.home())).hexdigest()
    return Path(tempfile.gettempdir(), f"qcns-{name[:16]}.lock")


@contextmanager
def committing(folder: Path) -> Iterator[None]:
    """Let one process at a time move files into a folder, and let no Ctrl-C stop it halfway."""
    from filelock import FileLock  # which jobs do not need

    with FileLock(_lock_of(folder)):
        if threading.current_thread() is not threading.main_thread():
            yield  # only the main thread gets signals
            return
        held: list[object] = []
        usual = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)
        if held:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def named_failure(path: Path) -> Iterator[None]:
    """Turn a failure to write into an error that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {_cause(error, path)}") from error


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(Path(path)) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def _cause(error: OSError, path: Path) -> str:
    # HDF5 reports a full disk as a general failure, or even as a denied permission.
    with suppress(OSError):
        if shutil.disk_usage(path.parent).free < 2**20:
            return "the disk is full. Free some space, and run again."
    cure = "Check the path, its permissions and your disk quota."
    if isinstance(error, PermissionError):
        cure += " On Windows, close any program that has the file open."
    return f"{error.strerror or error}. {cure}"
