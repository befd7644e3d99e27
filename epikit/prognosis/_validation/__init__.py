"""How well a model predicts, and how much of that is overfitting."""
