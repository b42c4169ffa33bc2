"""The rows of each kind of experiment, as terms of the one model in `qcns.qubit.readings`."""
