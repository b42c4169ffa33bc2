# Fitted by qcns fit. Levels are two-sided.
#   dephasing_noise[0].level_per_hz = (1.30 ± 0.24)e+03 (systematic 0)
#   dephasing_noise[1].level_per_hz = (1.979 ± 0.050)e+07 (systematic 0)
#   dephasing_noise[1].exponent     = 0.9961 ± 0.0061 (systematic 0)
#   χ² = 75.36 on 80 degrees of freedom, p = 0.6: the model fits.
# The dephasing is in rad²/s. A T2 of `measured` simulates it at this level.
dephasing_noise:
- {model: flat, level_per_hz: 1304.3270898176224, cutoff_mhz: 1000.0}
- {model: power_law, level_per_hz: 19792038.392279297, cutoff_mhz: 1000.0, low_cutoff_mhz: 1.0e-05, exponent: 0.9960780552299993}
# This is the data set 'qubit=q0 day=2026-03-01'.
---
# Fitted by qcns fit. Levels are two-sided.
#   dephasing_noise[0].level_per_hz = (1.59 ± 0.28)e+03 (systematic 0)
#   dephasing_noise[1].level_per_hz = (2.060 ± 0.059)e+07 (systematic 0)
#   dephasing_noise[1].exponent     = 1.0051 ± 0.0071 (systematic 0)
#   χ² = 99.74 on 80 degrees of freedom, p = 0.21: the model fits.
# The dephasing is in rad²/s. A T2 of `measured` simulates it at this level.
dephasing_noise:
- {model: flat, level_per_hz: 1593.5862788857287, cutoff_mhz: 1000.0}
- {model: power_law, level_per_hz: 20597524.698700946, cutoff_mhz: 1000.0, low_cutoff_mhz: 1.0e-05, exponent: 1.005124388019967}
# This is the data set 'qubit=q0 day=2026-03-02'.
---
# Fitted by qcns fit. Levels are two-sided.
#   dephasing_noise[0].level_per_hz = (1.63 ± 0.31)e+03 (systematic 0)
#   dephasing_noise[1].level_per_hz = (2.015 ± 0.063)e+07 (systematic 0)
#   dephasing_noise[1].exponent     = 1.0036 ± 0.0080 (systematic 0)
#   χ² = 71.36 on 80 degrees of freedom, p = 0.68: the model fits.
# The dephasing is in rad²/s. A T2 of `measured` simulates it at this level.
dephasing_noise:
- {model: flat, level_per_hz: 1625.8952870988376, cutoff_mhz: 1000.0}
- {model: power_law, level_per_hz: 20154865.628785428, cutoff_mhz: 1000.0, low_cutoff_mhz: 1.0e-05, exponent: 1.0035550118160987}
# This is the data set 'qubit=q1 day=2026-03-01'.
