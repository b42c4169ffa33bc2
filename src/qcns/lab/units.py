"""The units that a user's waveform file may state."""

import math
import re
from pathlib import Path

from qcns.errors import InputError

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_WORDS = {"": "", "milli": "m", "micro": "u", "nano": "n", "pico": "p"}

TIME_UNITS = {f"{prefix}s": factor for prefix, factor in _PREFIXES.items()}
# A rate in hertz is an ordinary frequency, Ω/2π.
RATE_UNITS = {f"rad/{unit}": 1 / factor for unit, factor in TIME_UNITS.items()} | {
    unit: 2 * math.pi * factor
    for unit, factor in {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}.items()
}


def unit_factor(path: Path, name: str, unit: str, known: dict[str, float]) -> float:
    """What takes a value in `unit` to SI. No unit means SI.

    >>> unit_factor(Path("w.csv"), "rabi_rate", "rad per µs", RATE_UNITS)
    1000000.0
    """
    words = re.findall(r"[^\W\d_]+", re.sub("[µμ]", "u", str(unit).lower()))
    spelled = "/".join(_abbreviated(word) for word in words if word not in ("per", "in"))
    if not spelled:
        return 1.0
    if spelled not in known:
        raise InputError(
            f"{path}: '{name}' has the unit {str(unit).strip('_')!r}, which is unknown. Use one "
            f"of: {', '.join(known)}."
        )
    return known[spelled]


def _abbreviated(word: str) -> str:
    if long := re.fullmatch(f"({'|'.join(_WORDS)})sec(ond)?s?", word):
        return f"{_WORDS[long[1]]}s"
    return "rad" if word.startswith("radian") else word
