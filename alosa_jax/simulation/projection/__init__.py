"""Projections under constant exploitation rates."""
