"""The study of three estimators of a reference rate."""
