"""Linear, logistic and Poisson regression, and their relatives."""
