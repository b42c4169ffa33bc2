"""What a job reads of a measurement that the config lists."""

import hashlib
from pathlib import Path
from typing import Any

from qcns.config.schema import FAMILIES
from qcns.datasets.settings import Settings


def measurement_slices(settings: Settings, *, fitted: bool) -> dict[str, dict[str, Any]]:
    """Each measurement, with its files by content: one copied into place may keep an old date."""
    return {
        name: {
            "measurement": {key: value for key, value in found.items() if fitted or key != "fit"},
            "sha256": [
                file_digest(Path(x))
                for x in (found["counts"], found["waveforms"])
                if x not in (None, *FAMILIES)
            ],
        }
        for name, found in settings["measurements"].items()
    }


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
