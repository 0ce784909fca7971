from typing import TypeAlias

from sparseqp._types import Csc, Indices, Mask

_Pattern: TypeAlias = tuple[Indices, Indices]

def join_cliques(
    own: _Pattern, columns: _Pattern, uses: _Pattern, use_places: Indices, blocks: _Pattern, blocks_of: _Pattern
) -> _Pattern: ...
def transposed(indptr: Indices, indices: Indices, rows: int) -> _Pattern: ...
def count_neighbours(matrix: Csc, nodes: Indices, is_eliminated: Mask, budget: int) -> tuple[int, int]: ...
