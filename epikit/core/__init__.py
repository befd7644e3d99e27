"""What every method shares: errors, column checks, formulas, results, the solver, resampling."""
