"""Fitting the config's noise models to measured probes or decay curves."""
