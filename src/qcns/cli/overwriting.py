"""What a command may replace: only its own earlier result, and never one of its inputs."""

import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from qcns.api.outputs import require_replaceable
from qcns.api.reports import FIT_HEADING
from qcns.datasets.atomic import committing, named_failure, staging_folder, write_text
from qcns.datasets.netcdf import read_contents
from qcns.errors import InputError
from qcns.lab.overwriting import is_blank_sheet

_DATASETS = {"model_psd": "fit", "psd_stderr": "reconstruct", "forecast_stderr": "plan"}
_DATASETS |= {"error_per_decade": "budget"}
_ANY = "any"


def sign_rehearsal(sheet: Path) -> None:
    """Keep a checksum beside a simulated sheet, which shows if counts are typed over it later."""
    write_text(_signature(sheet), f"{zlib.crc32(sheet.read_bytes()):08x}")


def _signature(sheet: Path) -> Path:
    return sheet.with_name(f".{sheet.name}.simulated")


def check_outputs(command: str, paths: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse to write over an input, or over a file that is no earlier output of this command."""
    for path in paths:
        if any(path.exists() and source.exists() and path.samefile(source) for source in inputs):
            raise InputError(
                f"{path}: is an input, and would be overwritten. Choose another --out."
            )
    for path in filter(Path.exists, paths):
        if (writer := _writer(path)) not in (command, _ANY):
            whose = f"a result of qcns {writer}" if writer else "not an earlier result of qcns"
            raise InputError(f"{path}: is {whose}, and would be overwritten. Choose another --out.")


@contextmanager
def writing(command: str, paths: Sequence[Path], inputs: Sequence[Path]) -> Iterator[list[Path]]:
    """Yield hidden paths to write, which then replace the `paths` of one folder together."""
    folder = paths[0].parent
    with named_failure(paths[0]):
        folder.mkdir(parents=True, exist_ok=True)
        with staging_folder(folder) as staging:
            try:
                yield [staging / path.name for path in paths]
            except InputError as error:
                raise InputError(str(error).replace(str(staging), str(folder))) from None
            with committing(folder):
                check_outputs(command, paths, inputs)  # as another command may have come between
                require_replaceable(paths)
                for path in paths:
                    (staging / path.name).replace(path)


def _writer(path: Path) -> str | None:
    """The command that wrote a file, or None if qcns did not."""
    with suppress(OSError, InputError):
        if not (content := path.read_bytes()):
            return _ANY
        if path.suffix == ".nc":
            found = read_contents(path)
            marks = found.variables if "qcns_format_version" in found.attributes else {}
            return next((command for mark, command in _DATASETS.items() if mark in marks), None)
        if path.suffix in (".png", ".pdf"):
            named = re.search(rb"drawn by qcns (reconstruct|fit|plot|budget)", content)
            return named[1].decode() if named else None
        if content.startswith(FIT_HEADING.encode()):
            return "fit"
        if content.startswith(b"frequency_hz,bin_low_hz,bin_high_hz,"):
            return "reconstruct"
        if content.partition(b"\n")[0].rstrip().endswith(b",warnings,failure"):
            return "fit" if b"_noise[" in content.partition(b"\n")[0] else "reconstruct"
        if is_blank_sheet(content) or _signature(path).read_text() == f"{zlib.crc32(content):08x}":
            return "simulate"
    return None
