"""The augmented Lagrangian C.X - y'(A(X) - b) + sigma |A(X) - b|^2 / 2 at X = V V', on the spheres."""

import numpy as np

from chompack.arrays import Floats, dot, norm
from chompack.caching import cached
from smcp.methods.low_rank import work
from smcp.methods.low_rank.balance import Pull
from smcp.methods.low_rank.factored import Factored, flat


class Lagrangian:
    """`y` is the next multiplier, y - sigma (A(X) - b). The gradient is S V, which is half the true one.

    The slack leaves out the term of a balance constraint, whose multipliers are `pull`.
    """

    def __init__(self, data: Factored, V: Floats, y: Floats, sigma: float, pull: Pull | None = None) -> None:
        self.data, self.V, self.sigma, X = data, V, sigma, data.entries(V)
        self.residual = data.A.transpose(X) - data.b
        self.primal, self.y = dot(data.C, X), y - sigma * self.residual
        self.value = self.primal - dot(y, self.residual) + sigma / 2 * dot(self.residual, self.residual)
        general = data.C - data.A.apply(self.y)
        self.gradient = data.times(data.values(general), V)
        self.pull, shared = pull, 0.0
        if pull and data.ball:
            shared = pull.weight * data.ball.radius**2 if data.ball.radius else 0.0
            self.primal += dot(pull.force, data.ball.moment(V)) - shared
            self.gradient += np.outer(data.ball.normal, pull.force)
        self.multipliers = data.project(V, self.gradient)
        self.slack, self.size = general - data.held(self.multipliers), norm(flat(self.gradient))
        self.dual = dot(data.b, self.y) + dot(data.spheres.radius, self.multipliers[: len(data.spheres.radius)])
        self.dual -= shared
        data.meter.count(work.LAGRANGIAN, V.shape[1])

    @property
    def square(self) -> tuple[Floats, float] | None:
        """The balance's term in the slack. One with no room is as good as infinite."""
        ball = self.data.ball
        return (ball.normal, self.pull.weight if ball.radius else np.inf) if ball and self.pull else None

    @cached
    def slack_values(self) -> Floats:
        return self.data.values(self.slack)

    @cached
    def penalties(self) -> Floats | None:
        each = self.data.entry_penalties
        return None if each is None else self.sigma * each

    def hessian(self, U: Floats) -> Floats:
        """Half the Riemannian Hessian times U: the tangent part of S U + sigma A*(A(U V' + V U')) V."""
        data = self.data
        if self.penalties is not None:
            image = data.penalised_times(self.slack_values, self.penalties, U, self.V)
            data.project(self.V, image)
            data.meter.count(work.ENTRY_HESSIAN, U.shape[1])
            return image
        image = data.times(self.slack_values, U)
        if len(self.y):
            change = data.A.apply(self.sigma * data.A.transpose(data.entries(U, self.V)))
            image += data.times(data.values(change), self.V)
        data.project(self.V, image)
        data.meter.count(work.HESSIAN, U.shape[1])
        return image
