"""Regression and tests for the risk of one cause, when other causes compete."""
