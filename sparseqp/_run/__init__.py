"""One solve: its attempts, its verdict, its progress and its report."""
