"""Interim analyses, and stopping early."""
