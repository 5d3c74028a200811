"""Scoring, as a user calls it. What only the book runs is in `studies` and `papers`."""
