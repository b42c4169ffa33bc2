"""From the config's name of an analytic family to its table."""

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
    """The table of the one family in a slice of the config, with any quadrature and checks."""
    probes = settings["probes"]
    table = _FAMILIES[probes["families"][0]](ProbeGrid.from_settings(probes)).made_with(settings)
    if anharmonicity := probes.get("anharmonicity_mhz"):
        quadrature = stark_quadrature(table.rabi_rate, table.dt, anharmonicity)
        table = replace(table, quadrature=quadrature)
    return with_checks(table, anharmonicity) if probes.get("checks") else table


def own_family(probes: Waveforms) -> WaveformTable:
    """A user's waveforms, with the figures of merit that the tables of the other families have."""
    table = tabulate(probes.rabi_rate, probes.dt, probes.modulation_frequency, probe=probes.probe)
    return replace(table, **vars(probes))
