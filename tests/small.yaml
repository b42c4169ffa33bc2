# The whole workflow in seconds: T = 10 µs, with noise that gives the paper's overlaps.
optimization: {samples: 500, dt_ns: 20, frequencies: 4, batch_size: 2, starts: 1}
probes: {samples: 500, dt_ns: 20, frequencies: 20}
amplitude_noise:
  - {model: flat, level_per_hz: 1.0e-10, cutoff_mhz: 2}
simulation:
  realizations: 192
  detunings_rad_per_us: [0.19]
  t2_us: [4]
  combined: {detunings_rad_per_us: [], t2_us: []}
figures: {dpi: 40}
