"""What the analysis of each lab data set under the config key `measurements` depends on.

The workflow repeats an analysis when one of these config values or files changes.
"""

from pathlib import Path
from typing import Any

from qcns.datasets.checksums import file_digest
from qcns.datasets.settings import Settings
from qcns.readers.curves.files import only_source, paths_of, sources_of
from qcns.readers.curves.points import read_curves
from qcns.readers.sheets.counts import read_counts

_BUDGET_KEYS = ("gates", "anharmonicity_mhz", "target", "virtual_z")  # which only a budget reads


def measurement_slices(settings: Settings, *, fitted: bool) -> dict[str, dict[str, Any]]:
    """Return the config values and file checksums on which each lab data set's analysis depends.

    The result is keyed by the names under `measurements` in `settings`. The workflow repeats an
    analysis when its entry changes. Set `fitted` for the fit of a noise model, which also depends
    on the key `fit`. Files count by their content, since a copied file may keep an old date.
    """
    unread = _BUDGET_KEYS if fitted else (*_BUDGET_KEYS, "fit")
    slices = {}
    for name, measurement in settings["measurements"].items():
        keys = {key: value for key, value in measurement.items() if key not in unread}
        checksums = [file_digest(path) for path in files_of(measurement)]
        # What a wildcard matched is recorded in the result, and so is each file's name.
        matches = [[path.name, values] for path, _, values in sources_of(measurement["counts"])]
        slices[name] = {"measurement": keys, "sha256": checksums, "matches": matches}
    return slices


def gate_slices(settings: Settings) -> dict[str, dict[str, Any]]:
    """Return the config values and pulse-file checksums on which predicted gate errors depend.

    There is one entry for each lab data set under `measurements` that lists `gates`. The workflow
    computes the errors again when the entry changes.
    """
    slices = {}
    for name, measurement in settings["measurements"].items():
        if not measurement["gates"]:
            continue
        keys = {key: measurement[key] for key in _BUDGET_KEYS}
        checksums = [file_digest(Path(path)) for path in measurement["gates"]]
        slices[name] = {**keys, "sha256": checksums, "from_fit": measurement["fit"] is not None}
    return slices


def check_counts(measurement: Settings) -> None:
    """Read a lab's file of counts early, so that a mistake in it is raised before any job runs.

    `measurement` is one entry of the config's `measurements`. Two cases are not read here. One is a
    table that the key `by` splits, say by qubit, since one bad part must not stop the others. The
    other is a JSON file, which may need drive waveforms that the workflow has yet to make.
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
    """The paths of the user's files that one entry of the config's `measurements` reads.

    They hold the measured counts and the drive waveforms. If the key `waveforms` is a name such as
    "dpss" instead of a path, the workflow makes those waveforms, and no path is added for them.
    """
    named = measurement["waveforms"] or ""
    is_family = Path(named).name == named  # a file has a full path, or in a stamp starts with ./
    own_table = [] if is_family else [Path(named)]
    return [*paths_of(measurement["counts"]), *own_table]
