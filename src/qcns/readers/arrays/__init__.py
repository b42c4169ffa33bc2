"""Open HDF5, Labber, npz and netCDF files as lists of arrays, which are read only on demand."""
