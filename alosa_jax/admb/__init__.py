"""Runs a user's model with AD Model Builder's files and flags."""
