"""The rows of a sheet, as terms of the one model in `qcns.qubit.readings`."""
