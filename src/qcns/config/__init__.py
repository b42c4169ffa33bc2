"""The config: its keys and defaults, how its files are read, and how its values are checked."""
