"""What a command may replace: only an earlier result of qcns, and never one of its inputs."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from qcns.api.reports import FIT_HEADING
from qcns.datasets.netcdf import read_contents
from qcns.errors import InputError


def check_outputs(paths: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse to write over an input, or over a file that is no earlier output of this kind."""
    for path in paths:
        if any(path.exists() and source.exists() and path.samefile(source) for source in inputs):
            raise InputError(
                f"{path}: is an input, and would be overwritten. Choose another --out."
            )
    # The plots of the first release have no mark, but lie beside their dataset.
    has_dataset = any(
        path.suffix == ".nc" and path.is_file() and _is_ours(path, False) for path in paths
    )
    for path in paths:
        if path.exists() and not _is_ours(path, has_dataset):
            raise InputError(
                f"{path}: is not an earlier result of qcns, and would be overwritten. Choose "
                "another --out."
            )


def _is_ours(path: Path, has_dataset: bool) -> bool:
    with suppress(OSError, InputError):
        if not (content := path.read_bytes()):
            return True
        if path.suffix == ".nc":
            found = read_contents(path)
            is_result = {"psd_stderr", "forecast_stderr"} & set(found.variables)
            return "qcns_format_version" in found.attributes and bool(is_result)
        if path.suffix in (".png", ".pdf"):
            return b"drawn by qcns" in content or (has_dataset and b"Matplotlib" in content)
        return content.startswith((b"frequency_hz,bin_low_hz,bin_high_hz,", FIT_HEADING.encode()))
    return False
