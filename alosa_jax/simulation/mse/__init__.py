"""Management strategy evaluation."""
