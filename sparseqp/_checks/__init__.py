"""The checks on the user's own data, behind every verdict."""
