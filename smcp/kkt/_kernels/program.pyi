from typing import Any

from smcp.cones._kernels.cone import Product

class Data:
    cone: Product
    def __init__(self, program: Any) -> None: ...
