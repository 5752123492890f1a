"""Many rivers: in one model, or each alone."""
