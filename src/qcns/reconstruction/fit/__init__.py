"""The fits that calibrate a sheet: its reference rows, and its Rabi pulses."""
