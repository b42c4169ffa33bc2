"""The paper: its claims, its figures, and all that only they use."""
