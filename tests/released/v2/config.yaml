seed: 3
reproduce_paper: false
probes:
  {samples: 200, dt_ns: 25, frequencies: 6, families: [flat_top, spin_lock], anharmonicity_mhz: -250}
qubit: {t1_us: 50, anharmonicity_mhz: -250}
amplitude_noise: [{model: flat, level_per_hz: 2.0e-10, cutoff_mhz: 2}]
simulation:
  realizations: 64
  detunings_rad_per_us: []
  t2_us: [30]
  combined: {detunings_rad_per_us: [], t2_us: []}
  shots: 100000
  readout_error: {survived_as_lost: 0.02, lost_as_survived: 0.01}
figures: {dpi: 20}
