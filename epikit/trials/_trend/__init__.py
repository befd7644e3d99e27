"""Trend in an ordered outcome across ordered doses."""
