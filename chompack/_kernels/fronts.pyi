from chompack.arrays import Indices

class Layout:
    count: int
    order: int
    size: int
    widest: int
    panel_size: int
    inverse_size: int
    root_size: int
    front_size: int
    scratch_size: int
    def __init__(
        self,
        supernode_start: Indices,
        parent: Indices,
        separator_start: Indices,
        separators: Indices,
        relative: Indices,
    ) -> None: ...
