dephasing_noise:
  - {model: flat, cutoff_mhz: 1000}
  - {model: power_law, exponent: 0.8, low_cutoff_mhz: 1e-5, cutoff_mhz: 1000}
  - {model: gaussian, center_mhz: 0.1, width_mhz: 0.004, cutoff_mhz: 1000}
