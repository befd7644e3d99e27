"""Prognosis under each treatment, from a registry."""
