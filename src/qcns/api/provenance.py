"""What a result records about its inputs: the options, and the files with their checksums."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qcns.datasets.checksums import file_digest
from qcns.datasets.netcdf import Source
from qcns.datasets.sequences import Sequences
from qcns.datasets.settings import Settings
from qcns.datasets.waveforms import Waveforms
from qcns.readers.curves.files import paths_of


def measurement_settings(
    probes: Waveforms | Sequences | str | None,
    probe_sources: Sequence[Source],
    counts: Any,
    analysis: Settings,
    start: Mapping[str, Sequence[Settings]] | None,
) -> Settings:
    """The settings that a result stores under "measurement", to show how it was made.

    They hold the user's options, `analysis`, where those were set. They hold the name and the
    checksum of each file of waveforms, `probe_sources`, and of measured `counts`. For decay curves
    they hold the kind of pulse sequence in `probes`, and for a fit its first guess, `start`.
    """
    entries = dict(analysis)
    if isinstance(probes, Waveforms):
        entries |= _file_entries("waveforms", "waveform_files", probe_sources)
    entries |= _file_entries("counts", "count_files", paths_of(counts))
    if isinstance(probes, str):
        entries["sequence"] = probes
    elif isinstance(probes, Sequences):
        entries["sequence"] = "cpmg"

    # An option that is None or empty was not set, but a zero is a value.
    recorded = {key: value for key, value in entries.items() if value or value == 0}
    if start is not None:
        recorded["fit"] = list(start.get("amplitude_noise", []))
        if "dephasing_noise" in start:
            recorded["fit_dephasing"] = list(start["dephasing_noise"])
    return {"measurement": recorded} if recorded else {}


def _file_entries(first_key: str, all_key: str, sources: Sequence[Any]) -> dict[str, Any]:
    """A mapping with the names and checksums of input files, for a result to store as its origin.

    The first of the `sources` goes under the key `first_key`. If a later one is a file too, the
    list of them all goes under `all_key`.
    """
    files = [_name_and_checksum(source) for source in sources]
    entries: dict[str, Any] = {}
    if files:
        entries[first_key] = files[0]
    if any(files[1:]):
        entries[all_key] = files
    return entries


def _name_and_checksum(source: Any) -> dict[str, str] | None:
    """The name and the SHA-256 of a file. A source that is no file, such as a table, gives None."""
    if not isinstance(source, str | os.PathLike):
        return None
    if not os.path.isfile(source):  # noqa: PTH113 (Path.is_file may raise)
        return None
    path = Path(source)
    return {"file": path.name, "sha256": file_digest(path)}
