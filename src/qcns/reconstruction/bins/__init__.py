"""From the probes' Bloch maps to the bins of a spectrum, with their errors and their flags.

- `estimators.py` gives each probe's overlap. It draws on `bias`, `driven_decay`, `probe_flags` and
  `signs`.
- `binning.py` fits the bins to those overlaps. It draws on `overlap_scatter`, `spectral_leakage`
  and `spurs`.
- `drive_report.py` describes the drive line, with the help of `unchecked_faults`.
"""
