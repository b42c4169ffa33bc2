"""The classes that hold qcns's data and results, such as a noise spectrum, and their files."""
