"""Fits the recruitment of many rivers together."""
