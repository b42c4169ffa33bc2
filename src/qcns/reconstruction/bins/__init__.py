"""The bins of a spectrum, with their errors and their flags."""
