"""Read a lab's measured counts, and average the repeats of each measurement.

A *sheet* is the table of counts, with one row for each measurement. A *probe* is a drive waveform
that measures the noise near one frequency.
"""
