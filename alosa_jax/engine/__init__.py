"""Fits any pure JAX log-likelihood, with or without random effects. It knows nothing of fish."""
