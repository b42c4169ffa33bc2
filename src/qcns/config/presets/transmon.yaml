# A transmon: it decays within a few probes' time, has a third level, and is misread by a few percent.
# The values are typical, and not those of any one device. Put in your own.
reproduce_paper: false

probes:
  families: [dephasing_robust, flat_top]   # the paper's probes, and the ones to use
  samples: 5000             # T = 50 µs, so the bins are 20 kHz wide
  dt_ns: 10
  frequencies: 100          # up to 2 MHz
  max_rabi_mhz: 5
  anharmonicity_mhz: -250   # gives flat_top the quadrature that undoes the Stark shift
  checks: true              # cross rows, a weak probe and Rabi pulses, to measure the drive line

qubit: {t1_us: 100, anharmonicity_mhz: -250}

amplitude_noise:            # two-sided, in 1/Hz
  - {model: flat, level_per_hz: 1.5e-11, cutoff_mhz: 3}
  - {model: lorentzian, level_per_hz: 3.0e-11, center_mhz: 0.8, width_mhz: 0.25, cutoff_mhz: 3}

simulation:
  realizations: 512
  detunings_rad_per_us: []
  t2_us: []
  combined: {detunings_rad_per_us: [0.1], t2_us: [50]}
  shots: 100000             # for each row of the sheet
  readout_error: {survived_as_lost: 0.02, lost_as_survived: 0.04}
