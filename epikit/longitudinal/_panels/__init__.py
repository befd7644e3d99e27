"""Cohorts and surveys that are seen in waves."""
