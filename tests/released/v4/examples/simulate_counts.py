"""Print simulated counts for the export in awg/, from the arrays of `qcns.simulate`.

It takes a sheet without checks. The command `qcns simulate awg` does the same for any sheet.
"""

import sys
from pathlib import Path

import pandas as pd
import yaml

import qcns

config = yaml.safe_load(Path("config.yaml").read_bytes())
simulation = config["simulation"]
counts = qcns.simulate(
    "awg/waveforms.nc",
    amplitude_noise=config["amplitude_noise"],
    qubit=config.get("qubit"),
    detuning_rad_per_us=simulation["combined"]["detunings_rad_per_us"][0],
    t2_us=simulation["combined"]["t2_us"][0],
    shots=simulation["shots"],
    readout_error=simulation["readout_error"],
)


def survivors(row: pd.Series) -> int:
    """The simulated count for one row of the sheet."""
    sign = -1 if row.get("sign") == "-" else 1
    if row.probe != "idle":
        survived = counts.survived if sign > 0 else counts.minus_survived
        return int(survived.sel(probe=int(row.probe), axis=row.axis))
    alike = (counts.idle_axis == row.axis) & (counts.idle_sign == sign)
    return int(
        counts.idle_survived[abs(counts.idle_delay - row.delay_s).where(alike).argmin("idle")]
    )


sheet = pd.read_csv("awg/counts.csv", comment="#", dtype={"probe": str})
if "measure" in sheet:
    sys.exit("This sheet has checks. Fill it in with: qcns simulate awg")
sheet = sheet.drop_duplicates()  # the simulation has each reference row once
sheet = sheet.assign(shots=int(counts.shots), survived=sheet.apply(survivors, axis=1))
print("# Simulated and not measured: made by simulate_counts.py")
sheet.to_csv(sys.stdout, index=False)
