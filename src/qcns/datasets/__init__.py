"""The records that pass between the steps of the method."""
