"""Turns field records into the tables that an assessment reads."""
