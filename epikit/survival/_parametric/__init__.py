"""Survival models whose baseline has a formula."""
