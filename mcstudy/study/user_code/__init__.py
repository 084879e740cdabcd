"""Load, seed, ship, identify and watch the functions that a user gives a study."""
