"""The one exception that users are meant to read."""


class InputError(ValueError):
    """A request or a file that cannot be used. The message names the cause and the mend."""
