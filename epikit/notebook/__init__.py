"""What the chapters are made of: labs, exercises and the panel for a learner's own data."""
