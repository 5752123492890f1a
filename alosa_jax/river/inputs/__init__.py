"""Reads and checks a river's `model.toml` and tables, without JAX."""
