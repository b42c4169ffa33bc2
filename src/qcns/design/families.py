"""Build the table of probe waveforms, of a kind that the config names or from a user's own."""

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
    """Build the probe waveforms of the first kind that the settings list in `probes.families`.

    If `probes.anharmonicity_mhz` is set, each probe also gets a drive about y that undoes a
    transmon's Stark shift. If `probes.checks` is set, the waveforms that test the drive are added.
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
    """Turn a user's own probe waveforms into a table like those of the built-in kinds of probe.

    The table adds each probe's peak Rabi rate, its net rotation angle, its sensitivity to a static
    detuning, and the share of its power that lies near the frequency that it is meant to measure.
    """
    table = tabulate(probes.rabi_rate, probes.dt, probes.modulation_frequency, probe=probes.probe)
    return replace(table, **vars(probes))
