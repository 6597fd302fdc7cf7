"""The step that shares the complementarity with the gap."""

from types import SimpleNamespace

import numpy as np
import pytest

from smcp.methods.extended.arrays import Long
from smcp.methods.extended.newton import Direction, LongNewton, LongPoint
from smcp.methods.self_dual.parameters import BALANCING_STEPS


def on_a_ray(s, z):
    return LongPoint.of(*map(Long.of, (np.zeros(0), np.zeros(0), np.array([s]), np.array([z]), 0.0, 0.0)))


class Descending(LongNewton):
    """At s = z = 1 on the ray of positive numbers, with a direction that leaves it at the step `reach`."""

    cone = SimpleNamespace(contains=lambda s: s[0] > 0, contains_dual=lambda z: z[0] > 0)

    def __init__(self, reach):
        self.at = on_a_ray(1.0, 1.0)
        self.point = self.at.rounded()
        self.ds = -1 / reach

    def _solved(self, r, residuals):
        return Direction(on_a_ray(self.ds, 0.0), np.array([self.ds]), np.zeros(1))


@pytest.mark.parametrize("step", BALANCING_STEPS)
def test_the_steps_are_those_of_double_precision(step):
    assert Descending(1.01 * step).balanced().rounded().s == pytest.approx([1 - 1 / 1.01])


def test_no_point_is_offered_if_every_step_leaves_the_cone():
    assert Descending(0.99 * min(BALANCING_STEPS)).balanced() is None
