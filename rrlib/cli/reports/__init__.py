"""The self-contained web pages that `--report` writes."""
