# Fitted by qcns fit. Levels are two-sided.
#   dephasing_noise[0].level_per_hz = (1.550 ± 0.045)e+03 (systematic 0)
#   dephasing_noise[1].level_per_hz = (1.964 ± 0.047)e+07 (systematic 0)
#   dephasing_noise[1].exponent     = 0.9990 ± 0.0041 (systematic 0)
#   dephasing_noise[2].level_per_hz = (0.7 ± 4.2)e+05 (systematic 0): not fixed by the data
#   dephasing_noise[2].center_mhz   = (9.971 ± 0.025)e-02 (systematic 0)
#   dephasing_noise[2].width_mhz    = (0.8 ± 4.9)e-03 (systematic 0): not fixed by the data
#   dephasing_noise[2].variance     = (1.157 ± 0.057)e+08 (systematic 0)
#   χ² = 313.2 on 339 degrees of freedom, p = 0.73: the model fits.
# The dephasing is in rad²/s. A T2 of `measured` simulates it at this level.
dephasing_noise:
- {model: flat, level_per_hz: 1549.8936879773055, cutoff_mhz: 1000.0}
- {model: power_law, level_per_hz: 19639908.978147216, cutoff_mhz: 1000.0, low_cutoff_mhz: 1.0e-05, exponent: 0.999022990143196}
- {model: gaussian, level_per_hz: 68480.04618897013, cutoff_mhz: 1000.0, center_mhz: 0.09971267832956844, width_mhz: 0.0007936068827224911}
