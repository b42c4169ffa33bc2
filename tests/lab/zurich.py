"""The Zurich Instruments devices of the tests, with the options of their compiler."""

DEVICES = {"hdawg": ("HDAWG8", {"samplerate": 2.4e9}), "shfsg": ("SHFSG8", {})}
