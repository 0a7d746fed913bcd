"""Downloading the files that a campaign names."""
