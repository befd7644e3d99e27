"""Cutting a continuous marker into risk groups."""
