"""Large symmetric matrices that are mostly zeros: finding their pattern, ordering them, and solving with them."""
