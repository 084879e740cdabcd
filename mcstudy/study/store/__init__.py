"""A study on disk: its `manifest`, its `parts`, their `inventory`, and safe use of `folders`."""
