seed: 4
reproduce_paper: false
probes: {families: [flat_top], samples: 400, dt_ns: 25, frequencies: 6, checks: true}
qubit: {t1_us: 60, gain_error: 0.004}
drive_line: {compression: 0.003, extra_decay: 0.05}
amplitude_noise: [{model: flat, level_per_hz: 5e-11, cutoff_mhz: 2}]
simulation:
  realizations: 128
  detunings_rad_per_us: []
  t2_us: [40]
  combined: {detunings_rad_per_us: [], t2_us: []}
  shots: 200000
  readout_error: {survived_as_lost: 0.02, lost_as_survived: 0.04}
