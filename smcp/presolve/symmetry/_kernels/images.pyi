from scipy import sparse

from chompack.arrays import Floats, Indices

def add_images(
    labels: Indices,
    column_origin: Indices,
    basis: sparse.csc_array,
    left: Indices,
    right: Indices,
    pair_start: Indices,
    class_start: Indices,
    image: Floats,
) -> None: ...
