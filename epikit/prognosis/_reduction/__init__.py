"""Fewer predictors from many, without looking at the outcome."""
