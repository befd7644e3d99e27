"""Curves that need no model, and the log-rank test."""
