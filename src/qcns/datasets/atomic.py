"""Atomic writing, so that a file appears whole or not at all."""

import glob
import hashlib
import os
import secrets
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

from qcns.errors import InputError

_LONGEST_WRITE_S = 24 * 3600  # assumed; a staging folder that is older counts as abandoned
_FULL_DISK_BYTES = 2**20  # assumed; with less free space, a failed write is blamed on the disk


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a hidden path to write to, which replaces `path` if the `with` block succeeds."""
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
    """Yield a hidden folder for files to be moved into `parent`. It is removed afterwards.

    `tempfile` is not used, since on Windows only the owner could read the files from its folders.
    """
    for leftover in parent.glob(".partial-*"):
        with suppress(OSError):  # which includes the timeout of a lock that is held
            _remove_if_abandoned(leftover)
    folder = parent / f".partial-{secrets.token_hex(4)}"
    try:
        with _locked(folder):
            folder.mkdir()
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            _lock_of(folder).unlink()


def _remove_if_abandoned(folder: Path) -> None:
    """Remove a temporary folder of unfinished files, if the process that wrote them was killed.

    A writer holds its folder's lock while it runs, so a free lock means that the writer was killed.
    A writer on another computer, or on one that cannot lock files, leaves no lock on this computer.
    Such a folder is judged by its age alone.
    """
    is_old = time.time() - folder.stat().st_mtime > _LONGEST_WRITE_S
    has_lock = _lock_of(folder).exists() and _locks_work()
    if is_old or has_lock:
        with _locked(folder, timeout=0):
            shutil.rmtree(folder)


def _locked(folder: Path, timeout: float = -1) -> AbstractContextManager[object]:
    """A `with` context that locks a folder on this computer, if this computer can lock files.

    It waits up to `timeout` seconds for another process to release the lock, or for ever if −1.
    """
    from filelock import FileLock  # imported here, as the workflow's jobs do not need it

    if not _locks_work():
        return nullcontext()
    return FileLock(_lock_of(folder), timeout=timeout)


def _locks_work() -> bool:
    """Whether this computer can lock files in its temporary folder.

    If it cannot, filelock fails, or waits for ever for the file of an earlier lock to go.
    """
    try:
        import fcntl
    except ImportError:  # Windows, whose locks always work
        return True
    try:
        with tempfile.TemporaryFile() as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _lock_of(folder: Path) -> Path:
    """The path of this user's lock file for a folder. The file is in the temporary folder."""
    home = os.path.expanduser("~")  # noqa: PTH111 (Path.home fails for a user who has none)
    name = hashlib.sha256(os.fsencode(folder.resolve()) + os.fsencode(home)).hexdigest()
    return Path(tempfile.gettempdir(), f"qcns-{name[:16]}.lock")


@contextmanager
def committing(folder: Path) -> Iterator[None]:
    """Lock a folder while files are moved into it, and put off any Ctrl-C until that is done."""
    with _locked(folder):
        if threading.current_thread() is not threading.main_thread():
            yield  # only the main thread gets signals
            return
        interrupts: list[object] = []
        usual_handler = signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual_handler)
        if interrupts:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def named_failure(path: Path) -> Iterator[None]:
    """Turn an `OSError` in the `with` block into an `InputError` that names the file `path`.

    The error's message says that the file cannot be written, why, and what to do.
    """
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {_cause(error, path)}") from error


def write_text(path: str | Path, text: str) -> None:
    """Write `text` atomically to the file `path`, in UTF-8."""
    with atomic_path(Path(path)) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def _cause(error: OSError, path: Path) -> str:
    """Why writing to `path` failed with this `error`, and what the user can do about it."""
    # HDF5 reports a full disk as a general failure, or even as a denied permission.
    with suppress(OSError):
        if shutil.disk_usage(path.parent).free < _FULL_DISK_BYTES:
            return "the disk is full. Free some space, and run again."
    cure = "Check the path, its permissions and your disk quota."
    if isinstance(error, PermissionError):
        cure += " On Windows, close any program that has the file open."
    return f"{error.strerror or error}. {cure}"
