"""The one exception that smcp raises on purpose."""


class InputError(ValueError):
    """A file, array or setting is unusable. The message names the cause."""
