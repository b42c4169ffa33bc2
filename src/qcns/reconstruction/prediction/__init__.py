"""What is predicted from a result: the error of a gate, by cause."""
