"""What the orthant, the second-order cone and the dense semidefinite cone have in common."""

from abc import ABC, abstractmethod
from typing import Any

from chompack.arrays import Floats, combination
from smcp.cones.protocol import Affine, ExteriorError, Frame, Interior


class Symmetric(ABC):
    symmetric = True

    @abstractmethod
    def interior(self, s: Floats) -> Interior: ...

    @abstractmethod
    def contains_dual(self, z: Floats) -> bool: ...

    @abstractmethod
    def frame(self, s: Any, scaling: Any) -> Frame: ...

    def curvature(self, s: Interior, scaling: Interior, affine: Affine) -> Floats:
        frame = self.frame(s, scaling)
        ds = frame.scaled(affine.ds)
        return frame.unscaled(frame.quotient(0, -1, ds, combination((affine.pace, frame.point), (1, ds))))

    def centred(self, s: Floats, z: Floats, floor: float, ceiling: float) -> Interior:
        """The scaling is exact however large an eigenvalue is, so only the floor is tested: z > floor / s."""
        slack = self.interior(s)
        if not self.contains_dual(combination((1, z), (-floor, slack.inverse))):
            raise ExteriorError("the point is too far from the central path")
        return slack
