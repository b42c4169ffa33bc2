"""The table of probes of a family: an analytic one that the config names, or a user's own."""

from dataclasses import replace

from qcns.datasets.settings import Settings
from qcns.datasets.waveforms import Waveforms, WaveformTable
from qcns.design.drive_checks import with_checks
from qcns.design.probes import (
    ProbeGrid,
    calibrated_probes,
    dephasing_robust_probes,
    dpss_probes,
    flat_top_probes,
    spin_lock_probes,
)
from qcns.design.waveforms import tabulate
from qcns.qubit import stark_quadrature

_FAMILIES = {
    "dephasing_robust": dephasing_robust_probes,
    "dpss": dpss_probes,
    "calibrated": calibrated_probes,
    "flat_top": flat_top_probes,
    "spin_lock": spin_lock_probes,
}


def probes_from_settings(settings: Settings) -> WaveformTable:
    """Build the probes of the first analytic family under `probes.families` in the settings.

    The table gets a transmon's quadrature, and the checks of the drive line, if the settings ask.
    """
    probes = settings["probes"]
    build_family = _FAMILIES[probes["families"][0]]
    table = build_family(ProbeGrid.from_settings(probes)).made_with(settings)
    anharmonicity = probes.get("anharmonicity_mhz")
    if anharmonicity:
        quadrature = stark_quadrature(table.rabi_rate, table.dt, anharmonicity)
        table = replace(table, quadrature=quadrature)
    if probes.get("checks"):
        table = with_checks(table, anharmonicity)
    return table


def own_family(probes: Waveforms) -> WaveformTable:
    """A user's waveforms, with the figures of merit that the tables of the other families have."""
    table = tabulate(probes.rabi_rate, probes.dt, probes.modulation_frequency, probe=probes.probe)
    return replace(table, **vars(probes))
