# Fitted by qcns fit. Levels are two-sided.
#   amplitude_noise[0].level_per_hz = 2.00169e-10 ± 7.9e-13 (systematic 8.5e-14)
#   χ² = 2.632 on 5 degrees of freedom, p = 0.76: the model fits.
amplitude_noise:
- {model: flat, level_per_hz: 2.0016926988104496e-10, cutoff_mhz: 3.076923076923}
