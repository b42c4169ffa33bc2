# A trapped ion: a slow drive, no decay to speak of, good readout, and few shots.
# The values are typical, and not those of any one device. Put in your own.
reproduce_paper: false

probes:
  families: [flat_top]
  samples: 2000             # T = 2 ms, so the bins are 500 Hz wide
  dt_ns: 1000
  frequencies: 40           # up to 20 kHz
  max_rabi_mhz: 0.05
  checks: true              # cross rows, a weak probe and Rabi pulses, to measure the drive line

qubit: {t1_us: 3.0e+7}

amplitude_noise:            # two-sided, in 1/Hz
  - {model: flat, level_per_hz: 5.0e-9, cutoff_mhz: 0.03}
  - {model: lorentzian, level_per_hz: 1.0e-8, center_mhz: 0.006, width_mhz: 0.003, cutoff_mhz: 0.03}

dephasing_noise:            # a shape, which is scaled to T2
  - {model: one_over_f, low_cutoff_mhz: 1.0e-5, cutoff_mhz: 0.03}

simulation:
  realizations: 512
  detunings_rad_per_us: []
  t2_us: []
  combined: {detunings_rad_per_us: [0.0003], t2_us: [50000]}
  shots: 1000               # for each row of the sheet
  readout_error: {survived_as_lost: 0.002, lost_as_survived: 0.004}
