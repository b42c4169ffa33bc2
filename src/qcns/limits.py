"""The largest inputs that qcns takes. They keep the memory of its work to about 4 GB."""

MOST_CONFIG_BYTES = 1_000_000
MOST_CONFIG_DEPTH = 20  # levels of nesting
MOST_CONFIG_VALUES = 100_000  # with each YAML alias counted in full
MOST_SCENARIOS = 10_000
MOST_POINTS = 2_500  # of all the sweeps together, whose jobs Snakemake holds at once

MOST_TABLE_BYTES = 200_000_000  # of a user's file; for xlsx, once unpacked
MOST_TABLE_ROWS = 5_000_000
MOST_TABLE_CELLS = 20_000_000

MOST_SAMPLES = 4_000_000  # of one probe
MOST_SIMULATED_SAMPLES = 500_000  # as 64 traces of each noise are held at once
MOST_WAVEFORM_VALUES = 100_000_000  # samples times probes
MOST_STORED_VALUES = 250_000_000  # in one netCDF file, which may hold a quadrature too
MOST_BINS = 4_000  # of a spectrum; also the most probes
MOST_DATA_SETS = 20_000  # that the option --by makes
MOST_SEQUENCES = 50_000
MOST_PULSES = 10_000  # in one sequence
