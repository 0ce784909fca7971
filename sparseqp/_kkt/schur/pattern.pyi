from sparseqp._types import Csc, Indices

class SchurPattern:
    lower: Csc
    kept: Indices
    eliminated: Indices
    folded: Indices
    has_blocks: bool
    def __init__(self, matrix: Csc, kept: Indices, eliminated: Indices, folded: Indices) -> None: ...
