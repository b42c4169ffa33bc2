"""Getting qcns's drive waveforms onto lab hardware: files, programs and control software."""
