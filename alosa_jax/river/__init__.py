"""The model of one river, from its files to its estimates."""
