# A silicon spin qubit: a fast drive, slow decay, and a T2* well under the probes' length.
# The values are typical, and not those of any one device. Put in your own.
reproduce_paper: false

probes:
  families: [flat_top]
  samples: 4000             # T = 20 µs, so the bins are 50 kHz wide
  dt_ns: 5
  frequencies: 80           # up to 4 MHz
  max_rabi_mhz: 10
  checks: true              # cross rows, a weak probe and Rabi pulses, to measure the drive line

qubit: {t1_us: 5000}

amplitude_noise:            # two-sided, in 1/Hz
  - {model: flat, level_per_hz: 1.0e-11, cutoff_mhz: 6}
  - {model: one_over_f, level_per_hz: 2.0e-11, low_cutoff_mhz: 0.2, cutoff_mhz: 6}

dephasing_noise:            # a shape, which is scaled to T2
  - {model: one_over_f, low_cutoff_mhz: 0.001, cutoff_mhz: 6}

simulation:
  realizations: 512
  detunings_rad_per_us: []
  t2_us: []
  combined: {detunings_rad_per_us: [0.1], t2_us: [5]}
  shots: 20000              # for each row of the sheet
  readout_error: {survived_as_lost: 0.04, lost_as_survived: 0.06}
