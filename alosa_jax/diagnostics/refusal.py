"""How a check says that it cannot follow a change to the model."""

from ..files.errors import InputError


class CannotCheck(InputError):
    """A refusal that names the change, and says why the check cannot honour it."""
