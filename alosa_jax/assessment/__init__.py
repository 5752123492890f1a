"""Joins a river's fit, its recruitment, the advice and the checks; and compares models."""
