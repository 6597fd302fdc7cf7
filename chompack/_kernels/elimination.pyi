from chompack.arrays import Indices

def factor_columns(start: Indices, neighbors: Indices, permutation: Indices) -> tuple[Indices, Indices, Indices]: ...
def postorder_ranks(parent: Indices, visits: Indices) -> Indices: ...
def supernode_tops(parent: Indices, count: Indices) -> Indices: ...
def fill_separators(
    start: Indices,
    neighbors: Indices,
    permutation: Indices,
    supernode_of_node: Indices,
    parent: Indices,
    supernode_start: Indices,
    separator_start: Indices,
) -> tuple[Indices, Indices]: ...
