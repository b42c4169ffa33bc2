# Fitted by qcns fit. Levels are two-sided.
#   dephasing_noise[0].level_per_hz = 628 ± 35 (systematic 0)
#   dephasing_noise[1].level_per_hz = (1.974 ± 0.014)e+04 (systematic 0)
#   dephasing_noise[1].exponent     = 0.8778 ± 0.0032 (systematic 0)
#   dephasing_noise[2].level_per_hz = (2.413 ± 0.055)e+03 (systematic 0)
#   dephasing_noise[2].center_mhz   = 0.1998 ± 0.0014 (systematic 0)
#   dephasing_noise[2].width_mhz    = 0.1420 ± 0.0039 (systematic 0)
#   dephasing_noise[2].variance     = (7.29 ± 0.23)e+08 (systematic 0)
#   χ² = 122 on 106 degrees of freedom, p = 0.14: the model fits.
# The dephasing is in rad²/s. A T2 of `measured` simulates it at this level.
dephasing_noise:
- {model: flat, level_per_hz: 627.5470962875623, cutoff_mhz: 100.0}
- {level_per_hz: 19742.629799760107, low_cutoff_mhz: 1.0e-05, cutoff_mhz: 100.0, model: power_law, exponent: 0.8777927560254035, reference_mhz: 0.01}
- {level_per_hz: 2412.8217149155357, center_mhz: 0.1997827473080696, width_mhz: 0.14197752487071236, cutoff_mhz: 100.0, model: gaussian}
