"""The reproduction of the paper: its claims, its figures, and the code that only they use."""
