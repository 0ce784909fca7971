"""What every stage stands on: checked arrays, the thread pool, reductions and sparse products."""
