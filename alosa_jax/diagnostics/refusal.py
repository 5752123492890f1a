"""How a check says that it cannot follow a change to the model."""

from ..files.errors import InputError


class CannotCheck(InputError):
    """The message names the change, and why the check cannot honour it."""
