"""The report: figures, their numbers, and the page."""
