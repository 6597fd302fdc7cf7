from scipy import sparse

from chompack.arrays import Indices

def are_independent(
    sparse_matrix: sparse.csc_array, columns: Indices, rows: Indices | None, tolerance: float
) -> bool: ...
