"""Total mortality from age samples alone."""
