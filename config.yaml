# The paper's parameters. Units are in the key names, and _mhz is an ordinary frequency, ω/2π.
# Another config needs only the keys that it changes.

seed: 1                   # of the pruning order, the noise traces and the shots
reproduce_paper: true     # false skips the optimisation, the paper's figures and its claims

optimization:             # the numerically optimised waveforms
  samples: 20000          # N, the steps of a waveform
  dt_ns: 5                # the length of a step; T = N·dt
  frequencies: 200        # waveforms, modulated at 1/T, 2/T, ...
  nw: 1                   # time-bandwidth product of the DPSS basis
  orders: 3               # K: DPSS orders 0 to K-1, each times a cosine and a sine
  max_rabi_mhz: 5         # the limit on the Rabi rate
  epsilon: 0.1            # pruning gives up at most this share of the limit
  batch_size: 100         # frequencies in one job; changes no result
  starts: 8               # random starts at each of the two frequencies under examples

probes:                   # the waveforms that measure the noise
  samples: 10000
  dt_ns: 10
  frequencies: 200
  nw: 1                   # of the DPSS envelope
  max_rabi_mhz: 5         # dephasing_robust aims at it; dpss and calibrated keep to it
  families: [dephasing_robust, dpss]    # also: flat_top, spin_lock, calibrated, optimized
  anharmonicity_mhz: null # gives flat_top, spin_lock and calibrated a transmon's quadrature
  checks: false           # adds the checks of the drive line to flat_top and calibrated

qubit:                    # what is simulated; null is the paper's qubit, which has neither
  t1_us: null             # relaxation
  anharmonicity_mhz: null # the Stark shift of a third level
  gain_error: 0           # 0.01 drives 1% too strongly

drive_line:               # faults to simulate; the last four act through qubit.t1_us
  compression: 0          # 0.05 loses 5% of the gain at full scale
  second_harmonic_dbc: null
  offset_dbc: null        # a constant leak of the carrier, against the full scale
  extra_decay: 0          # 0.05 makes 1/T1 5% higher while a probe plays
  reset_wait_us: null     # the qubit is reset by waiting this long; null is a perfect reset
  t1_wander: 0            # 0.15 makes 1/T1 wander by 15% RMS during the run
  passes: 100             # through the sheet, which average that wandering out

# The noise on the drive, Ω(1 + β): a sum of components, two-sided, in 1/Hz.
# Models: flat, one_over_f, power_law, lorentzian, table.
amplitude_noise:
  - {model: flat, level_per_hz: 1.04e-11, cutoff_mhz: 2}

# The shape of the dephasing noise, which is scaled to each T2.
dephasing_noise:
  - {model: one_over_f, low_cutoff_mhz: 0.01, cutoff_mhz: 2}

simulation:
  realizations: 1024      # noise traces for each scenario
  # A scenario for each static detuning Δ in H = Δ·σz, and for each T2
  detunings_rad_per_us: [0.01, 0.03, 0.05, 0.07, 0.09, 0.11, 0.13, 0.15, 0.17, 0.19]
  t2_us: [4, 6, 10, 20, 50, 100]
  combined:               # and a scenario for each pair of these
    detunings_rad_per_us: [0.05, 0.19]
    t2_us: [10, 100]
  shots: null             # for each probe and axis; null for exact probabilities
  readout_error:          # the chances of misreading a shot
    survived_as_lost: 0
    lost_as_survived: 0
  jobs_per_scenario: 1    # splits the realisations over jobs; changes no result

examples:                 # the nearest available frequency is used
  waveform_mhz: 0.1       # figures 1 to 4
  expansion_mhz: 1        # figure 6

figures:
  dpi: 200                # of the PNG files

# Spectra from a lab's counts, written to results/measured/. For example:
#   monday: {waveforms: exported/waveforms.nc, counts: monday.csv}
measurements: {}

# Runs over every combination of some keys' values, written to results/sweeps/. For example:
#   bandwidth: {probes.nw: [1, 2, 4], seed: [1, 2, 3]}
sweeps: {}
