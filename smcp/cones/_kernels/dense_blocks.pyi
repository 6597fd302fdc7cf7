from typing import Any

from chompack._kernels.fronts import Layout
from smcp.cones._kernels.cone import Kernel

class DenseKernel(Kernel):
    def __init__(self, cone: Any, layout: Layout) -> None: ...
