"""The one exception that stands for bad input."""


class InputError(ValueError):
    """A file, stream, setting or option cannot be used. The message names the cause and the remedy."""
