"""Load, seed, serialize, probe and watch the functions that a user gives a study.

They are its estimators and the functions that make its samples, which together are a `UserCode`.
"""
