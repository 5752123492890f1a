"""Likelihoods for the catch-at-age and spawner-recruit models."""
