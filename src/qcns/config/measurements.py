"""What a job reads of a measurement that the config lists."""

from pathlib import Path
from typing import Any

from qcns.datasets.checksums import file_digest
from qcns.datasets.settings import Settings
from qcns.readers.curves.files import only_source, paths_of, sources_of
from qcns.readers.curves.points import read_curves
from qcns.readers.sheets.counts import read_counts

_BUDGET_KEYS = ("gates", "anharmonicity_mhz", "target", "virtual_z")  # which only a budget reads


def measurement_slices(settings: Settings, *, fitted: bool) -> dict[str, dict[str, Any]]:
    """Each measurement, with its files by content: one copied into place may keep an old date."""
    unread = _BUDGET_KEYS if fitted else (*_BUDGET_KEYS, "fit")
    return {
        name: {
            "measurement": {key: value for key, value in found.items() if key not in unread},
            "sha256": [file_digest(path) for path in files_of(found)],
            # What a wildcard matched is recorded in the result, and so is each file's name.
            "matches": [[path.name, values] for path, _, values in sources_of(found["counts"])],
        }
        for name, found in settings["measurements"].items()
    }


def gate_slices(settings: Settings) -> dict[str, dict[str, Any]]:
    """The gates of each measurement that names any, with their files by content."""
    return {
        name: {
            **{key: found[key] for key in _BUDGET_KEYS},
            "sha256": [file_digest(Path(path)) for path in found["gates"]],
            "from_fit": found["fit"] is not None,
        }
        for name, found in settings["measurements"].items()
        if found["gates"]
    }


def check_counts(measurement: Settings) -> None:
    """Read a measurement's counts, so that a slip in them shows before any job runs.

    Among many data sets a bad one is only reported, and the rows of JSON may need the waveforms.
    """
    if measurement["by"]:
        return
    counts = measurement["counts"]
    select = measurement["select"]
    if not measurement["waveforms"]:
        read_curves(counts, select, 0, None, measurement["sequence"])
        return
    path = only_source(counts)
    if path.suffix.lower() != ".json":
        read_counts(path, select)


def files_of(measurement: Settings) -> list[Path]:
    """The files of a measurement's counts, and of its waveforms unless they are a family's."""
    named = measurement["waveforms"] or ""
    is_family = Path(named).name == named  # a file has a full path, or in a stamp starts with ./
    own_table = [] if is_family else [Path(named)]
    return [*paths_of(measurement["counts"]), *own_table]
