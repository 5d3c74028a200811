"""Turn the notebooks into the book and the course."""
