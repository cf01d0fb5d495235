"""epitwin."""
