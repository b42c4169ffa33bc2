"""The reference values of the paper's run, and the tables of the manual that are made from them."""
