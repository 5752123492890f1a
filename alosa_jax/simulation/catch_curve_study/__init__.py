"""How well catch curves estimate total mortality."""
