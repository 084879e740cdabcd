"""The two kinds of error that the program explains instead of showing a traceback."""


class InputError(ValueError):
    """The user's data, config, options or folder cannot be used. Commands exit with 2."""


class RunError(RuntimeError):
    """A study could not go on; what it had stored is intact. Commands exit with 1."""
