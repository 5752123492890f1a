"""The parts of the river model, one kind to a file."""
