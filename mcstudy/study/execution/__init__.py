"""Make a `plan` of the `tasks` that a folder lacks, and run them on `workers` or a `cluster`."""
