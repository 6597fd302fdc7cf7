from smcp._kernels.compressed import Terms
from smcp.scaling.unfolded import Unfolded

class System:
    data: Unfolded
    M: Terms
    P: Terms | None
    def __init__(self, constraints: Unfolded, M: Terms, P: Terms | None) -> None: ...
