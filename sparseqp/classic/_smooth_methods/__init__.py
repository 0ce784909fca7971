"""Methods for any smooth convex program."""
