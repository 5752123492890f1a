"""Curves that relate recruits to the spawners that produced them: their fits, profiles and posteriors."""
