"""What a method and a KKT solver may ask of a cone.

K holds the slack s and its dual K* the multiplier z. Both are flat vectors whose dot product is the cone's inner
product. f is the barrier of K, and H = R* R its Hessian.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from chompack.arrays import Floats, Indices, combination, norm
from chompack.numeric.quasidefinite import Elements
from smcp.algebra.maps import Matrix
from smcp.cones._kernels.cone import Interpreted, Kernel
from smcp.cones.steps import count_steps, inverse_of_longest

ExteriorError = np.linalg.LinAlgError  # a point is not in the interior, to working precision


class Interior(Protocol):
    """An interior point w of K, factored, with the barrier's derivatives there."""

    @property
    def point(self) -> Floats: ...

    @property
    def barrier(self) -> float:
        """f(w)."""

    @property
    def inverse(self) -> Floats:
        """-f'(w), which lies in K*."""

    def factor(self, u: Floats) -> Floats:
        """R u."""

    def adjoint(self, u: Floats) -> Floats:
        """R* u."""

    def solve(self, u: Floats) -> Floats:
        """H^-1 u."""


class ScaledSpace(Protocol):
    """Where a step from (s, z) is worked out. A map B with B* B = H takes s to a diagonal v, and B* takes v to z.

    o is the product of the cone's Jordan algebra, which for the orthant is entrywise. A cone that is not symmetric has
    neither, and its space is `Unscaled`.
    """

    point: Floats  # v

    def scaled(self, ds: Floats) -> Floats:
        """B ds."""

    def unscaled(self, u: Floats) -> Floats:
        """B* u."""

    def quotient(self, target: float, a: Floats, b: Floats) -> Floats:
        """The u with v o u = target e - a o b."""

    def inverse_step(self, u: Floats, least: float = 0.0) -> float:
        """About the least t with t v + u in the cone. If that is below `least`, so may the result be."""

    def inverse_dual_step(self, u: Floats, least: float = 0.0) -> float:
        return self.inverse_step(u, least)


class Unscaled(ScaledSpace):
    """The oracles of any cone in the place of a Jordan algebra. The longest step is found by bisection."""

    def __init__(self, cone: "Cone", s: Interior, z: Floats, scaling: Interior) -> None:
        self.cone = cone
        self.s = s
        self.point = z
        self.scaling = scaling

    def scaled(self, ds: Floats) -> Floats:
        return ds

    unscaled = scaled  # type: ignore[assignment]

    def quotient(self, target: float, a: Floats, b: Floats) -> Floats:
        return combination((target, self.s.inverse), (1, self.cone.curvature(self.s, self.scaling, a, b)))

    def inverse_step(self, u: Floats, least: float = 0.0) -> float:
        return inverse_of_longest(partial(count_steps, self.cone.contains, self.s.point, u), least)

    def inverse_dual_step(self, u: Floats, least: float = 0.0) -> float:
        return inverse_of_longest(partial(self.cone.count_dual_steps, self.point, u), least)


class Cone(Protocol):
    """Its methods take only the kind of `Interior` that it makes itself."""

    name: str
    size: int
    degree: int
    seconds: float  # the estimated cost of one product with R
    call_seconds: float = 0.0  # and of one of its BLAS calls, if the partition of the blocks does not know that
    symmetric: bool  # then K* = K, and it has a Jordan algebra
    eliminated: bool = False  # whether a sparse KKT matrix takes its term G' H G, in place of its rows of G
    rough: bool = False  # whether its scaling and its second-order term are approximations, which take factorisations

    def identity(self) -> Floats:
        """The e with -f'(e) = e."""

    def interior(self, s: Floats) -> Interior:
        """s, factored. Raises ExteriorError."""

    def conjugate(self, z: Floats) -> Interior:
        """The w with -f'(w) = z. Raises ExteriorError."""

    def contains(self, s: Floats) -> bool:
        try:
            self.interior(s)
        except ExteriorError:
            return False
        return True

    def contains_dual(self, z: Floats) -> bool:
        """Whether z is in the interior of K*."""

    def count_dual_steps(self, z: Floats, dz: Floats, steps: Sequence[float]) -> int:
        """How many of the ascending steps t leave z + t dz in the interior of K*, where z is."""
        return count_steps(self.contains_dual, z, dz, steps)

    def centred(self, s: Floats, z: Floats, floor: float) -> Interior:
        """s, if no product of the pair is below the floor: if z + floor f'(s) is in K*. Raises ExteriorError if not."""
        slack = self.interior(s)
        if not self.contains_dual(combination((1, z), (-floor, slack.inverse))):
            raise ExteriorError("the point is too far from the central path")
        return slack

    def kernel(self) -> Kernel:
        """A new one. This default calls `scaling` and `scaled_space`, which a compiled kernel replaces."""
        return Interpreted(self)

    def scaling(self, s: Any, z: Floats) -> Interior:
        """The Nesterov-Todd point: the w with H(w) s = z, or nearly so. Raises ExteriorError."""
        kernel = self.kernel()
        if isinstance(kernel, Interpreted):
            raise TypeError(f"the {self.name} cone has neither a scaling nor a kernel")
        kernel.scale_at(s.point, z)
        return kernel.scaling()

    def curvature(self, s: Any, scaling: Any, ds: Floats, dz: Floats) -> Floats:
        """The second-order term of a direction, like -ds dz / s on the orthant. A symmetric cone needs none."""
        raise TypeError(f"the {self.name} cone has a scaled space in place of this")

    def project(self, w: Floats) -> Floats:
        """The nearest point of K."""
        raise TypeError(f"the {self.name} cone has no projection")

    def linearised(self, w: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The projection of w, and a product with its generalised Jacobian. This default takes forward differences."""
        image = self.project(w)

        def derivative(u: Floats) -> Floats:
            step = 1e-7 * (norm(w) or 1) / (norm(u) or 1)
            return (self.project(w + step * u) - image) / step

        return image, derivative

    def scaled_space(self, s: Any, z: Floats, scaling: Any) -> ScaledSpace:
        return Unscaled(self, s, z, scaling)

    def factors(self, w: Any) -> tuple[Any, ...]:
        """The least that another process needs to have the same R."""

    def from_factors(self, *factors: Any) -> Interior: ...

    def contribution(self, G: Matrix, leading: int | None = None) -> "Contribution":
        """Prepare to form G' H G for these rows of G; or, by `add_to` alone, only so many of its leading columns."""


class Stencil(NamedTuple):
    """Where a term goes in a sparse KKT matrix. Each pair of indices stands for both triangles, and repeats add up."""

    row: Indices
    col: Indices
    signs: Floats  # of the pivots of its own unknowns


class Contribution(Protocol):
    """One cone's term G' H G of the Schur complement."""

    seconds: float  # the estimated cost of `add_to`
    memory: float  # the bytes that `add_to` keeps, beyond G

    def add_to(self, M: Floats, scaling: Any) -> None:
        """Add each entry to the column-major M once, in either triangle."""

    def write_factored(self, rows: Floats, scaling: Any) -> None:
        """rows = R G."""

    def stencil_size(self) -> int:
        """About how many entries the cone adds to a sparse KKT matrix."""

    def stencil(self) -> Stencil:
        """Of an `eliminated` cone without `elements`: on the variables, and then on any unknowns of its own."""
        raise TypeError("this contribution has elements in place of a stencil")

    def stencil_values(self, scaling: Any) -> Floats:
        raise TypeError("this contribution has elements in place of a stencil")

    def describe(self) -> str: ...

    def elements(self) -> "Elemental | None":
        """A form that takes the place of the stencil, where that would list too many entries."""
        return None


class Elemental(Protocol):
    """Dense matrices on a few variables each, which the sparse factorisation adds straight into its fronts."""

    elements: Elements

    def triangles(self, inverse: Floats, margin: float) -> Floats:
        """For the scaling point with this inverse, and with diagonals that are larger by the fraction `margin`."""
