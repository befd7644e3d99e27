"""Logistic regression within matched sets."""
