"""The records that pass between the steps of the method, and how they are stored."""
