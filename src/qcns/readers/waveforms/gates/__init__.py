"""Gates as labs save them: as a Rabi rate, as I and Q, or as an amplitude and a phase."""
