"""Preparing and drawing follow-up: episodes, landmarks and timelines."""
