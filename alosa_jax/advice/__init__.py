"""Reference points, expected yield and status zones."""
