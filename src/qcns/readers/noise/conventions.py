"""The ways to state the levels of a noise spectrum, such as dBc/Hz, and how files label them."""

import re
from typing import NamedTuple

SIDEBANDS = {"dBc/Hz", "dBm/Hz", "dBm"}  # the conventions for the power in one sideband
TWO_SIDED = {"two-sided", *SIDEBANDS}  # one sideband over the carrier is two-sided already

# Patterns for a label of the levels, each with the conventions that agree with it. The first
# pattern that matches counts.
_MARKS = {
    r"\brin\b": {"RIN"},
    r"dbc": {"dBc/Hz"},
    r"dbm\W*(per\W*)?hz": {"dBm/Hz"},
    r"dbm": {"dBm"},
    r"dbv(?!\w*\W+(per\W*)?(sqrt|rt|hz))": {"dBV"},  # but not dBV/√Hz
    r"\bdb\W*(per\W*)?hz": {"dB/Hz", "RIN"},
    r"\bdb\b": {"dB/Hz", "RIN", "dBc/Hz"},
    r"\bdb": set(),  # any other decibels, such as dBFS
    r"sqrt|\brt\W*hz|√|\basd\b|hz\W*(0\.5|1/2)": {"amplitude-density"},  # V/√Hz or V/Hz^0.5
    r"(two|double|2)\W*sided": {"two-sided"},
    r"(one|single|1)\W*sided": {"one-sided", "dB/Hz", "RIN"},
    r"(/|per)\W*[km]?hz": {"one-sided", "two-sided", "RIN"},  # 1/Hz or per kHz
    r"v\W*(pp|p-p|pk-pk)\b": {"Vpp"},
    r"v\W*(rms|pk|peak)\b": {"Vrms"},
    r"[(\[][mµun]?v[)\]]": {"Vrms", "Vpp"},  # (mV)
}


class NoiseFile(NamedTuple):
    """The path of a noise table, with the keys of the config that say how to read its numbers."""

    file: str
    frequency_unit: str
    convention: str
    cutoff_mhz: float | None
    column: str | None
    rabi_follows: str | None
    carrier_dbm: float | None
    carrier_v: float | None
    bandwidth_hz: float | None


def agreeing_conventions(label: str) -> set[str] | None:
    """Return the values of the config's key `convention` that agree with a file's `label`.

    That key says what a spectrum's noise levels mean. The label "(mV)", for example, gives {"Vrms",
    "Vpp"}. A label that says nothing about the levels gives None.
    """
    words = label.lower().replace("_", " ")
    for mark, conventions in _MARKS.items():
        if re.search(mark, words):
            return conventions
    return None
