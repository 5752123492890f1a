"""Reads tables as people save them, checks options, and writes results safely, all without JAX."""
