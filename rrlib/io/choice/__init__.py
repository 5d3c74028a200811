"""Which part of a table we choose: the PPG, its clock and its breathing reference."""
