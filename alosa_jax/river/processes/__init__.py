"""The parts of the river model that a user can replace, one to a file."""
