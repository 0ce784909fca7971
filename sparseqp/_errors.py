"""What the library raises. An outcome of solving is a status, never one of these."""


class InvalidProblem(ValueError):
    """The data or a setting cannot be used as given."""


class NonConvexError(InvalidProblem):
    """A quadratic form has negative curvature."""


class MemoryLimitError(InvalidProblem, MemoryError):
    """The kernel that was named would not fit in `memory_limit`; or with `"auto"`, none would."""


class FormatError(ValueError):
    """A file is malformed, or holds something other than a continuous convex problem."""
