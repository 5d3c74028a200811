"""Reading users' own files. Nothing here is loaded before the first `rrlib.read`."""
