"""What every method shares: column checks, formulas, results, the solver, resampling."""
