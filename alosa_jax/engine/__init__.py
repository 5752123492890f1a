"""Fitting, profiling and sampling for any pure JAX log-likelihood. Knows nothing of fish."""
