"""From what each probe waveform did to the qubit, to a noise spectrum in bins with error bars.

A probe's overlap is the integral of its filter function times the noise spectrum.

- `estimators.py` gives each probe's overlap. It draws on `bias`, `driven_decay`, `probe_flags` and
  `signs`.
- `binning.py` fits the bins to those overlaps. It draws on `overlap_scatter`, `spectral_leakage`
  and `spurs`.
- `drive_report.py` describes the drive line, with the help of `unchecked_faults`.
"""
