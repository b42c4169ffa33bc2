"""What a command may replace: only its own earlier result, and never one of its inputs."""

import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from qcns.api.fit_report import FIT_HEADING
from qcns.api.outputs import require_replaceable
from qcns.datasets.atomic import committing, named_failure, staging_folder, write_text
from qcns.datasets.netcdf import read_contents
from qcns.errors import InputError
from qcns.lab.overwriting import is_blank_sheet

# A variable that shows which command wrote a dataset. A fit has `psd_stderr` too, so it is first.
_COMMAND_BY_VARIABLE = {
    "model_psd": "fit",
    "psd_stderr": "reconstruct",
    "forecast_stderr": "plan",
    "error_per_decade": "budget",
}
_ANY_COMMAND = "any"  # stands for the writer of an empty file, which every command may replace


def check_outputs(command: str, paths: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse output `paths` that would replace an input, or a file that `command` did not write."""
    existing = [path for path in paths if path.exists()]
    for path in existing:
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(
                f"{path}: is an input, and would be overwritten. Choose another --out."
            )
    for path in existing:
        writer = _command_that_wrote(path)
        if writer not in (command, _ANY_COMMAND):
            whose = f"a result of qcns {writer}" if writer else "not an earlier result of qcns"
            raise InputError(f"{path}: is {whose}, and would be overwritten. Choose another --out.")


@contextmanager
def writing(command: str, paths: Sequence[Path], inputs: Sequence[Path]) -> Iterator[list[Path]]:
    """Write a command's output files together, so that a failure leaves none half written.

    The block gets a hidden path to write for each of `paths`, which must share one folder. When the
    block ends without an error, the hidden files replace the `paths`. The subcommand `command` may
    replace only its own earlier results, and none of its `inputs`.
    """
    folder = paths[0].parent
    with named_failure(paths[0]):
        folder.mkdir(parents=True, exist_ok=True)
        with staging_folder(folder) as staging:
            try:
                yield [staging / path.name for path in paths]
            except InputError as error:  # its message must name the user's path, not a hidden one
                raise InputError(str(error).replace(str(staging), str(folder))) from None
            with committing(folder):
                check_outputs(command, paths, inputs)  # as another command may have come between
                require_replaceable(paths)
                for path in paths:
                    (staging / path.name).replace(path)


def mark_as_simulated(sheet: Path) -> None:
    """Write a hidden file with the checksum of a simulated table of counts, beside that table.

    If someone later types measured counts into the table, the checksum no longer matches, and qcns
    will not overwrite the table.
    """
    write_text(_checksum_path(sheet), _checksum(sheet.read_bytes()))


def _checksum_path(sheet: Path) -> Path:
    """The path of the hidden file that holds the checksum of a simulated table of counts."""
    return sheet.with_name(f".{sheet.name}.simulated")


def _checksum(content: bytes) -> str:
    """The CRC-32 of a file's content, as eight hexadecimal digits."""
    return f"{zlib.crc32(content):08x}"


def _command_that_wrote(path: Path) -> str | None:
    """The name of the qcns subcommand that wrote a file, which alone may overwrite that file.

    It is "any" for an empty file, and None if qcns did not write the file or cannot read it.
    """
    try:
        content = path.read_bytes()
        if not content:
            return _ANY_COMMAND
        if path.suffix == ".nc":
            return _command_that_wrote_dataset(path)
        if path.suffix in (".png", ".pdf"):
            return _command_that_wrote_figure(content)
        return _command_that_wrote_text(path, content)
    except (OSError, InputError):
        return None


def _command_that_wrote_dataset(path: Path) -> str | None:
    """The subcommand that wrote a netCDF file, as its variables show, or None."""
    contents = read_contents(path)
    if "qcns_format_version" not in contents.attributes:
        return None
    for variable, command in _COMMAND_BY_VARIABLE.items():
        if variable in contents.variables:
            return command
    return None


def _command_that_wrote_figure(content: bytes) -> str | None:
    """The subcommand that is named in the metadata of a PNG or a PDF file, or None."""
    match = re.search(rb"drawn by qcns (reconstruct|fit|plot|budget)", content)
    return match[1].decode() if match else None


def _command_that_wrote_text(path: Path, content: bytes) -> str | None:
    """The subcommand that wrote a YAML or a CSV file, as its first line shows, or None.

    A table of counts is taken as an output of `qcns simulate` if no count is filled in, or if it
    was simulated and has not changed since.
    """
    header, _, _ = content.partition(b"\n")
    if header.startswith(FIT_HEADING.encode()):
        return "fit"
    if header.startswith(b"frequency_hz,bin_low_hz,bin_high_hz,"):
        return "reconstruct"
    is_table_of_data_sets = header.rstrip().endswith(b",warnings,failure")
    if is_table_of_data_sets:
        has_fitted_parameters = b"_noise[" in header
        return "fit" if has_fitted_parameters else "reconstruct"
    if is_blank_sheet(content) or _checksum_path(path).read_text() == _checksum(content):
        return "simulate"
    return None
