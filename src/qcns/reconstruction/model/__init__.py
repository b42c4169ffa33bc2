"""The model of the probes' measured probabilities, built on `qcns.qubit.readings`."""
