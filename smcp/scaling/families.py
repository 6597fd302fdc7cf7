"""The cones of the vector rows as objects, each with its rows. They are made once for a `Cones`."""

from weakref import WeakKeyDictionary

from smcp.cones import registry
from smcp.cones.vector import VectorCone
from smcp.problem import Cones

Families = list[tuple[VectorCone, slice]]

_others: WeakKeyDictionary[Cones, Families] = WeakKeyDictionary()


def other_cones(cones: Cones) -> Families:
    """Those after the linear and the second-order ones, which the problem form itself describes."""
    if not cones.others:
        return []
    if (found := _others.get(cones)) is None:
        found, first = [], cones.rows_before_blocks
        for cone in (registry.cone(family) for family in cones.others if len(family.sizes)):
            found.append((cone, slice(first, first + cone.size)))
            first += cone.size
        _others[cones] = found
    return found
