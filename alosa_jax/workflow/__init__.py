"""The steps from files to advice, in order."""
