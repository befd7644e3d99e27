"""A model in a form that a reader can use."""
