from collections.abc import Sequence
from typing import Any

from smcp.cones._kernels.cone import Kernel
from smcp.cones._kernels.triples import Triples

class TriplesKernel(Kernel):
    def __init__(self, cone: Any, kind: Triples, steps: Sequence[float]) -> None: ...
