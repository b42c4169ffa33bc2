"""The second step: one fit of all the curves that see the dephasing, which gives its spectrum."""
