"""Files of arrays: HDF5, Labber's logs, npz and netCDF. Only what is asked for is read."""
