"""Read a lab's decay curves. Arguments such as `signal=y0` say what each file's columns hold."""
