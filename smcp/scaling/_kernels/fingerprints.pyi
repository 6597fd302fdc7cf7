from chompack.arrays import Indices
from smcp.scaling._kernels.grouped import Grouped

def origins(data: Grouped, original: Grouped) -> Indices | None: ...
