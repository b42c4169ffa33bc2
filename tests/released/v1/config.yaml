seed: 3
optimization: {samples: 100, dt_ns: 50, frequencies: 2}
probes: {samples: 200, dt_ns: 25, frequencies: 6, families: [calibrated]}
amplitude_noise: [{model: flat, level_per_hz: 2.0e-10, cutoff_mhz: 1.3}]
simulation:
  realizations: 64
  detunings_rad_per_us: [0.05]
  t2_us: []
  combined: {detunings_rad_per_us: [], t2_us: []}
  shots: 100000
  readout_error: {survived_as_lost: 0.02, lost_as_survived: 0.01}
figures: {dpi: 20}
