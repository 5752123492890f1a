"""Reading and checking input, and writing output safely. Never imports JAX."""
