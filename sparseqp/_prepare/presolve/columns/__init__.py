"""The rules that start from a column."""
