"""The second-order cones that are rotated ones in disguise.

A modelling tool states u v >= |w|^2 as the cone of (u + v, u - v, 2 w), in which two rows have entries of the same
sizes: the head and its partner. In an *unfolded* vector, their sum and their difference take their places.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from smcp._kernels.compressed cimport Compressed
from smcp._kernels.memory cimport copied
from smcp._kernels.pointers cimport address, allocate
from smcp.scaling._kernels.fingerprints cimport row_prints


cdef class Rotated:
    def __init__(self):
        """None at all."""
        self.memory = Memory()

    @staticmethod
    def found_in(problem, Compressed M):
        """Those whose head has a later row with entries of the same sizes. M begins with the rows of G."""
        cdef Rotated rotated = Rotated()
        cdef Memory memory = Memory()
        cdef index cones = len(problem.cones.second_order), k, i, head
        cdef const index* start = memory.indices_of(problem.cones.cone_start)
        cdef const double* h = memory.doubles_of(problem.h, len(problem.h))
        cdef const double* sizes = row_prints(memory, M)
        rotated.pair = <Pair*>allocate(rotated.memory, cones, sizeof(Pair))
        for k in range(cones):
            head = start[k]
            for i in range(head + 1, start[k + 1]):
                if sizes[i] == sizes[head] and (sizes[i] > 0 or h[i] != 0):
                    rotated.pair[rotated.count] = Pair(head, i, start[k + 1])
                    rotated.count += 1
                    break
        return rotated

    cdef void combine(self, double* u, double factor) noexcept:
        """The factor times each pair's sum and difference: 1 unfolds a slack or folds a multiplier, 1/2 the reverse."""
        cdef double head, partner
        cdef Pair pair
        for pair in self.pair[: self.count]:
            head = u[pair.head]
            partner = u[pair.partner]
            u[pair.head] = factor * (head + partner)
            u[pair.partner] = factor * (head - partner)

    cdef void pull_in(self, double* u, bint dual) noexcept:
        """Shorten w, until an unfolded vector is in the cones or in their duals."""
        cdef double head, partner, room, length
        cdef index i
        cdef Pair pair
        for pair in self.pair[: self.count]:
            head = max(u[pair.head], 0)
            partner = max(u[pair.partner], 0)
            room = (2 if dual else 1) * sqrt(head) * sqrt(partner)
            length = sqrt(tail_square(pair, u))
            if length > room:
                for i in range(pair.head, pair.end):
                    u[i] *= room / length
            u[pair.head] = head
            u[pair.partner] = partner

    cdef void write_lost_digits(self, const double* u, double* lost) noexcept:
        cdef Pair pair
        for pair in self.pair[: self.count]:
            lost[pair.head] = lost[pair.partner] = lost_digits(pair, u)

    cdef void unfold_slack(self, double* s, const double* exact) noexcept:
        """The digits that the stored rows have lost come from the exact slack, which is unfolded."""
        cdef double lost
        cdef Pair pair
        self.combine(s, 1)
        for pair in self.pair[: self.count]:
            lost = lost_digits(pair, s)
            move_towards(&s[pair.head], exact[pair.head], lost)
            move_towards(&s[pair.partner], exact[pair.partner], lost)

    cdef void unfold_multiplier(self, double* z) noexcept:
        """The lost digits of the smaller factor are taken to put it on the boundary, 4 u v = |w|^2."""
        cdef double lost, product
        cdef Pair pair
        self.combine(z, 0.5)
        for pair in self.pair[: self.count]:
            lost = lost_digits(pair, z)
            product = tail_square(pair, z) / 4
            if z[pair.partner] > z[pair.head]:
                move_towards(&z[pair.head], product / z[pair.partner], lost)
            if z[pair.head] > z[pair.partner]:
                move_towards(&z[pair.partner], product / z[pair.head], lost)

    @property
    def heads(self):
        heads = np.empty(self.count, np.intp)
        cdef index* head = <index*>address(heads)
        cdef index k
        for k in range(self.count):
            head[k] = self.pair[k].head
        return heads

    @property
    def partners(self):
        partners = np.empty(self.count, np.intp)
        cdef index* partner = <index*>address(partners)
        cdef index k
        for k in range(self.count):
            partner[k] = self.pair[k].partner
        return partners

    def shares(self, index height):
        """As `VectorCone.shares`, on so many rows, and NaN outside these cones."""
        shares = np.full(covering(self, height), np.nan)
        cdef double* share = <double*>address(shares)
        cdef index i
        cdef Pair pair
        for pair in self.pair[: self.count]:
            for i in range(pair.head, pair.end):
                share[i] = 0.5
            share[pair.head] = 1
            share[pair.partner] = 0
        return shares

    def pairing(self, index height, double factor):
        """`paired` on so many rows, as the diagonal, the targets and the gains of `assembly.mixed`."""
        diagonal = np.ones(covering(self, height))
        targets = np.zeros(height, np.intp)
        gains = np.zeros(height)
        cdef double* own = <double*>address(diagonal)
        cdef index* target = <index*>address(targets)
        cdef double* gain = <double*>address(gains)
        cdef Pair pair
        for pair in self.pair[: self.count]:
            own[pair.head] = gain[pair.head] = gain[pair.partner] = factor
            own[pair.partner] = -factor
            target[pair.head] = pair.partner
            target[pair.partner] = pair.head
        return diagonal, targets, gains

    def paired(self, u, double factor):
        """The factor times each pair's sum and difference: 1 unfolds a slack or folds a multiplier, 1/2 the reverse."""
        if not self.count:
            return u
        cdef Memory memory = Memory()
        image = copied(len(u), memory.doubles_of(u, covering(self, len(u))))
        self.combine(<double*>address(image), factor)
        return image

    def lost_digits(self, u):
        """How far each entry of an unfolded vector may be from what was meant, before its pair was rounded."""
        cdef Memory memory = Memory()
        lost = np.zeros(covering(self, len(u)))
        self.write_lost_digits(memory.doubles_of(u, len(u)), <double*>address(lost))
        return lost

    def pulled_in(self, u, others, bint dual):
        """As `VectorCone.pulled_in` in these cones, and `others` on all other rows."""
        cdef Memory memory = Memory()
        cdef const double* given = memory.doubles_of(u, covering(self, len(u)))
        image = copied(len(u), memory.doubles_of(others, len(u)))
        cdef double* entry = <double*>address(image)
        cdef index i
        cdef Pair pair
        for pair in self.pair[: self.count]:
            for i in range(pair.head, pair.end):
                entry[i] = given[i]
        self.pull_in(entry, dual)
        return image


cdef index covering(Rotated rotated, index height) except -1:
    if rotated.count and height < rotated.pair[rotated.count - 1].end:
        raise ValueError(f"{height} rows do not hold the cones")
    return height


cdef inline double lost_digits(Pair pair, const double* u) noexcept:
    """What a sum or a difference of two stored rows may be off by."""
    return 2 * DBL_EPSILON * (fabs(u[pair.head]) + fabs(u[pair.partner]))


cdef inline double tail_square(Pair pair, const double* u) noexcept:
    """|w|^2."""
    cdef double total = 0
    cdef index i
    for i in range(pair.head + 1, pair.end):
        if i != pair.partner:
            total += u[i] * u[i]
    return total


cdef inline void move_towards(double* value, double aim, double reach) noexcept:
    value[0] = min(max(aim, value[0] - reach), value[0] + reach)
