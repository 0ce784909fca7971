from sparseqp._types import Csc, Indices

class Outline:
    lower: Csc
    kept: Indices
    eliminated: Indices
    folded: Indices
    has_blocks: bool
    def __init__(self, matrix: Csc, kept: Indices, eliminated: Indices, folded: Indices) -> None: ...
