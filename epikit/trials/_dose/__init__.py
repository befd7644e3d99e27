"""Designing and fitting dose-response studies."""
