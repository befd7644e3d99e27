"""Mixed models, and other likelihoods for repeated measures."""
