"""Figures and tables that judge a gravity field."""
