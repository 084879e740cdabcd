"""Whether a user's estimator is the same as before: a `survey` of its code, and its `digests`."""
