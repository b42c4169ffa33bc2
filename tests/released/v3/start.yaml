dephasing_noise:
  - {model: flat, cutoff_mhz: 100}
  - {model: power_law, exponent: 1, low_cutoff_mhz: 1e-5, reference_mhz: 0.01, cutoff_mhz: 100}
  - {model: gaussian, center_mhz: 0.19, width_mhz: 0.1, cutoff_mhz: 100}
