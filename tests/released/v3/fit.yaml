# Fitted by qcns fit. Levels are two-sided.
#   amplitude_noise[0].level_per_hz = (5.024 ± 0.033)e-11 (systematic 1.7e-14)
#   χ² = 4.987 on 5 degrees of freedom, p = 0.42: the model fits.
amplitude_noise:
- {model: flat, level_per_hz: 5.023504480316524e-11, cutoff_mhz: 1.6}
