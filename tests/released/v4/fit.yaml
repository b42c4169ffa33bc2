# Fitted by qcns fit. Levels are two-sided.
#   amplitude_noise[0].level_per_hz = (5.036 ± 0.033)e-11 (systematic 3.7e-14)
#   χ² = 5.797 on 5 degrees of freedom, p = 0.33: the model fits.
amplitude_noise:
- {model: flat, level_per_hz: 5.03582672257993e-11, cutoff_mhz: 1.6}
