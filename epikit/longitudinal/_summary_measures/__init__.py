"""A trial's visits, reduced to one number for each patient."""
