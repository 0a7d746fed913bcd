"""Variants of a campaign, each set against its base."""
