"""A first campaign file for a folder of data."""
