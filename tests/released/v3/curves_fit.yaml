# Fitted by qcns fit. Levels are two-sided.
#   dephasing_noise[0].level_per_hz = 624 ± 35 (systematic 0)
#   dephasing_noise[1].level_per_hz = (2.009 ± 0.015)e+04 (systematic 0)
#   dephasing_noise[1].exponent     = 0.9055 ± 0.0031 (systematic 0)
#   dephasing_noise[2].level_per_hz = (2.563 ± 0.054)e+03 (systematic 0)
#   dephasing_noise[2].center_mhz   = 0.1987 ± 0.0014 (systematic 0)
#   dephasing_noise[2].width_mhz    = 0.1504 ± 0.0038 (systematic 0)
#   dephasing_noise[2].variance     = (8.20 ± 0.24)e+08 (systematic 0)
#   χ² = 122.9 on 106 degrees of freedom, p = 0.13: the model fits.
# The dephasing is in rad²/s. A T2 of `measured` simulates it at this level.
dephasing_noise:
- {model: flat, level_per_hz: 623.8991220510752, cutoff_mhz: 100.0}
- {level_per_hz: 20090.296006217664, low_cutoff_mhz: 1.0e-05, cutoff_mhz: 100.0, model: power_law, exponent: 0.905474079974459, reference_mhz: 0.01}
- {level_per_hz: 2562.8227141196057, center_mhz: 0.1986832604724049, width_mhz: 0.15043334806920086, cutoff_mhz: 100.0, model: gaussian}
