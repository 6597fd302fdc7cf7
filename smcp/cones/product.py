"""The product of cones of different kinds, which is a cone like any other."""

from collections.abc import Callable, Sequence

from chompack.arrays import Floats
from chompack.caching import cached
from smcp.algebra.maps import join
from smcp.cones._kernels import cone as compiled
from smcp.cones.protocol import Cone, Interior


class Joint:
    """One interior point of each cone."""

    def __init__(self, slices: Sequence[slice], parts: Sequence[Interior]) -> None:
        self.parts, self._pairs = parts, list(zip(parts, slices, strict=True))

    @cached
    def point(self) -> Floats:
        return join(part.point for part in self.parts)

    @property
    def barrier(self) -> float:
        return sum(part.barrier for part in self.parts)

    @cached
    def inverse(self) -> Floats:
        return join(part.inverse for part in self.parts)

    def factor(self, u: Floats) -> Floats:
        return join(part.factor(u[rows]) for part, rows in self._pairs)

    def adjoint(self, u: Floats) -> Floats:
        return join(part.adjoint(u[rows]) for part, rows in self._pairs)

    def apply(self, u: Floats) -> Floats:
        """H u."""
        return join(part.adjoint(part.factor(u[rows])) for part, rows in self._pairs)

    def solve(self, u: Floats) -> Floats:
        return join(part.solve(u[rows]) for part, rows in self._pairs)


class Product:
    """Cheap cones should come first, so that a point outside one of them is rejected early."""

    def __init__(self, cones: Sequence[Cone]) -> None:
        self.cones = list(cones)
        self.slices: list[slice] = []
        self.size = self.degree = 0
        self.seconds = 0.0
        self.symmetric = True
        self.rough = self.has_matrices = False
        for cone in cones:
            self.slices.append(slice(self.size, self.size + cone.size))
            self.size += cone.size
            self.degree += cone.degree
            self.seconds += cone.seconds
            self.symmetric &= cone.symmetric
            self.rough |= cone.rough
            self.has_matrices |= cone.eliminated
        self._pairs = list(zip(self.cones, self.slices, strict=True))

    def identity(self) -> Floats:
        return join([cone.identity() for cone in self.cones])

    def project(self, w: Floats) -> Floats:
        return join(cone.project(w[rows]) for cone, rows in self._pairs)

    def linearised(self, w: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        parts = [(*cone.linearised(w[rows]), rows) for cone, rows in self._pairs]
        return join(image for image, _, _ in parts), lambda u: join(times(u[rows]) for _, times, rows in parts)

    def interior(self, s: Floats) -> Joint:
        return Joint(self.slices, [cone.interior(s[rows]) for cone, rows in self._pairs])

    def conjugate(self, z: Floats) -> Joint:
        return Joint(self.slices, [cone.conjugate(z[rows]) for cone, rows in self._pairs])

    def contains(self, s: Floats) -> bool:
        return all(cone.contains(s[rows]) for cone, rows in self._pairs)

    def contains_dual(self, z: Floats) -> bool:
        return all(cone.contains_dual(z[rows]) for cone, rows in self._pairs)

    def centred(self, s: Floats, z: Floats, floor: float) -> Joint:
        return Joint(self.slices, [cone.centred(s[rows], z[rows], floor) for cone, rows in self._pairs])

    def scaling(self, s: Joint, z: Floats) -> Joint:
        parts = zip(self._pairs, s.parts, strict=True)
        return Joint(self.slices, [cone.scaling(part, z[rows]) for (cone, rows), part in parts])

    def kernel(self) -> compiled.Product:
        return compiled.Product(self)

    def joined(self, parts: Sequence[Interior]) -> Joint:
        return Joint(self.slices, parts)
