"""The yearly series that a river's model predicts, one kind to a file."""
