dephasing_noise:
  - {model: flat, cutoff_mhz: 1000}
  - {model: power_law, exponent: 0.8, low_cutoff_mhz: 1e-5, cutoff_mhz: 1000}
