"""The config: its model, its files and its checks."""
