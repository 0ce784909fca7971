"""The rules that start from a row."""
