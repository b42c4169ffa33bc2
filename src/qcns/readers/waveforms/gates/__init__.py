"""Read gate pulses as labs save them: as a Rabi rate, as I and Q, or as amplitude and phase."""
