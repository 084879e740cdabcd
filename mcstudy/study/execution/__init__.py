"""From the config and the store to a `plan` of `tasks`, run by `workers` or a `cluster`."""
