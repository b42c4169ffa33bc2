"""What a command may replace: only its own earlier result, and never one of its inputs."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from qcns.api.reports import FIT_HEADING
from qcns.datasets.atomic import committing, named_failure, staging_folder
from qcns.datasets.netcdf import read_contents
from qcns.errors import InputError
from qcns.lab.overwriting import is_blank_sheet

SIMULATED = "simulated"  # in the `note` column of a sheet that qcns simulate has filled in

_DATASETS = {"model_psd": "fit", "psd_stderr": "reconstruct", "forecast_stderr": "plan"}
_ANY = "any"


def check_outputs(command: str, paths: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse to write over an input, or over a file that is no earlier output of this command."""
    for path in paths:
        if any(path.exists() and source.exists() and path.samefile(source) for source in inputs):
            raise InputError(
                f"{path}: is an input, and would be overwritten. Choose another --out."
            )
    # The plots of earlier releases do not name their command, but lie beside their dataset.
    beside = next((_writer(path, None) for path in paths if path.suffix == ".nc"), None)
    for path in filter(Path.exists, paths):
        if (writer := _writer(path, beside)) not in (command, _ANY):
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
                for path in paths:
                    with named_failure(path), suppress(FileNotFoundError):
                        path.open("r+b").close()  # Windows refuses a file that is open elsewhere
                for path in paths:
                    (staging / path.name).replace(path)


def _writer(path: Path, beside: str | None) -> str | None:
    """The command that wrote a file, or None if qcns did not."""
    with suppress(OSError, InputError):
        if not (content := path.read_bytes()):
            return _ANY
        if path.suffix == ".nc":
            found = read_contents(path)
            marks = found.variables if "qcns_format_version" in found.attributes else {}
            return next((command for mark, command in _DATASETS.items() if mark in marks), None)
        if path.suffix in (".png", ".pdf"):
            named = re.search(rb"drawn by qcns (reconstruct|fit|plot)", content)
            return named[1].decode() if named else beside if b"Matplotlib" in content else None
        if content.startswith(FIT_HEADING.encode()):
            return "fit"
        if content.startswith(b"frequency_hz,bin_low_hz,bin_high_hz,"):
            return "reconstruct"
        is_simulated = all(
            line.endswith(f",{SIMULATED}".encode()) for line in content.splitlines()[1:]
        )
        return (
            "simulate"
            if is_blank_sheet(content) or (is_simulated and content.startswith(b"probe,"))
            else None
        )
    return None
