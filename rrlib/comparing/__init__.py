"""Compare methods on a cohort: `run` does the work, and `result` keeps the evidence."""
