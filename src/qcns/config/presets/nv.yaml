# An NV centre in diamond: a fast drive, slow decay, a short T2*, and a readout of low contrast.
# The values are typical, and not those of any one device. Put in your own.
reproduce_paper: false

probes:
  families: [flat_top]
  samples: 4000             # T = 8 µs, so the bins are 125 kHz wide
  dt_ns: 2
  frequencies: 40           # up to 5 MHz
  max_rabi_mhz: 15
  checks: true              # cross rows, a weak probe and Rabi pulses, to measure the drive line

qubit: {t1_us: 3000}

amplitude_noise:            # two-sided, in 1/Hz
  - {model: flat, level_per_hz: 1.5e-11, cutoff_mhz: 8}
  - {model: one_over_f, level_per_hz: 2.0e-11, low_cutoff_mhz: 0.4, cutoff_mhz: 8}

dephasing_noise:            # a shape, which is scaled to T2: a slow spin bath, and carbon-13 at 40 mT
  - {model: lorentzian, level_per_hz: 1, center_mhz: 0, width_mhz: 0.01, cutoff_mhz: 8}
  - {model: gaussian, level_per_hz: 0.02, center_mhz: 0.428, width_mhz: 0.01, cutoff_mhz: 8}

simulation:
  realizations: 512
  detunings_rad_per_us: []
  t2_us: []
  combined: {detunings_rad_per_us: [0.1], t2_us: [3]}
  shots: 10000000           # for each row of the sheet
  # A shot gives a photon 30% of the time from the bright state, and 24% from the dark one.
  readout_error: {survived_as_lost: 0.70, lost_as_survived: 0.24}
