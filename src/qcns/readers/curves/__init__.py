"""Read a lab's decay curves, guided by words such as `signal=y0` that name a file's columns."""
