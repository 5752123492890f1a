"""The level and trend of a river that has only a count or an index."""
