"""The filter functions of waveforms and pulse sequences, and their higher-order terms."""
