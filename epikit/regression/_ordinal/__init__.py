"""Regression for an ordered outcome, with or without a penalty."""
