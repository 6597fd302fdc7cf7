"""Douglas-Rachford splitting between the cone and the polyhedron. No linear system is larger than the equalities.

    X = projection of w on the cone,    S = sigma (X - w),
    u = projection of 2 X - w - c / sigma on the polyhedron,
    w becomes w + f, where f = u - X.

X and S are complementary, and so are u and the polyhedron's multipliers. The primal residual is f, the dual one is
sigma f, and the gap is -sigma f'(w + f).
"""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from chompack.arrays import Floats, combination, dot, norm
from smcp.algebra.anderson import Anderson
from smcp.methods.protocol import Candidate, Estimate
from smcp.methods.splitting.bounded import parameters as p
from smcp.methods.splitting.bounded.box import Box
from smcp.methods.splitting.bounded.costs import set_up_work
from smcp.methods.splitting.bounded.face import find_face
from smcp.methods.splitting.bounded.polyhedron import Polyhedron
from smcp.methods.splitting.bounded.spectrum import Spectrum
from smcp.methods.splitting.parameters import ADVICE, MARGIN, MARGIN_IN_GAP
from smcp.point import Point
from smcp.runtime import parallel


class Iteration:
    def __init__(self, box: Box, tol: float) -> None:
        self.box = box
        self.tol = tol
        self.polyhedron = Polyhedron(box.A, box.b, box.lower, box.upper)
        self.face, search_work = find_face(box)
        self.set_up = set_up_work(box.statement) + search_work
        self.spectrum = self._new_spectrum()

        # The sizes of the data: as the iteration has it, and as the DIMACS errors divide by it.
        least, _ = self.polyhedron.project(np.zeros(len(box.c)), np.zeros(len(box.b)), 0.0)
        self.is_empty = not self.polyhedron.is_met or bool((box.lower > box.upper).any())
        self.point_size = norm(least) or 1.0
        self.cost_size = norm(box.c) or 1.0
        problem = box.statement.problem
        of_sides = 1 + max(abs(problem.h).max(), abs(problem.b).max(initial=0))
        of_costs = 1 + abs(problem.c).max(initial=0)
        self.stated_sides, self.stated_costs = (of_sides, of_costs) if box.statement.is_slack else (of_costs, of_sides)

    def _new_spectrum(self) -> Spectrum:
        return Spectrum(self.box.order, self.face.basis if self.face else None)

    def candidates(self, start: Point | None) -> Iterator[Candidate]:
        """They end if the polyhedron seems to be empty."""
        if self.is_empty:
            return
        box = self.box
        unit = sigma = p.FIRST_SIGMA * self.cost_size / self.point_size
        w = np.zeros(len(box.c))
        y = np.zeros(len(box.b))
        anchor = w, w  # X and S, where sigma was last weighed
        if start is not None:
            anchor = box.scaled(*box.statement.variables(start))
            w = anchor[0] - anchor[1] / sigma
        due = p.FIRST_WINDOW
        residual = self.point_size if start is None else 0.0
        anderson = Anderson(len(w), p.MEMORY, p.LONGEST_LEAP)
        for count in itertools.count(1):
            parallel.checkpoint()
            X = self._on_cone(self.spectrum, w, p.CONE_ERROR * residual)
            u, y = self.polyhedron.project(self._reflected(w, X, sigma), y, p.POLYHEDRON_ERROR * residual)
            f = combination((1, u), (-1, X))
            residual = norm(f)
            errors = self._errors(w, u, f, sigma)
            if not (self.polyhedron.is_met and np.isfinite(errors.worst)):
                return
            work = self.set_up + self.spectrum.work + self.polyhedron.work
            work += count * (p.CALL_WORK + p.ENTRY_WORK * len(w))
            shown = errors if box.statement.is_slack else errors.exchanged()
            yield Candidate(shown, partial(self._point, w, y, sigma), work=work, advice=lambda: ADVICE)

            if (plain := anderson.rejects(f)) is not None:
                w = plain
                continue
            if count >= due:
                due = count + max(p.FIRST_WINDOW, int(p.WINDOW * count))
                S = combination((sigma, X), (-sigma, w))
                factor = _change(norm(X - anchor[0]), norm(S - anchor[1]) / sigma)
                anchor = X, S
                if factor != 1 and 1 / p.SIGMA_RANGE < factor * sigma / unit < p.SIGMA_RANGE:
                    sigma *= factor
                    y = y / factor
                    w = combination((1, X), (-1 / sigma, S))
                    anderson.forget()
                    continue
            w = anderson.next(w, f)

    def _on_cone(self, spectrum: Spectrum, w: Floats, error: float) -> Floats:
        """The scalars are free."""
        entries = self.box.entries
        X = spectrum.project(w[:entries], error)
        return X if len(w) == entries else np.append(X, w[entries:])

    def _reflected(self, w: Floats, X: Floats, sigma: float) -> Floats:
        return combination((2, X), (-1, w), (-1 / sigma, self.box.c))

    def _errors(self, w: Floats, u: Floats, f: Floats, sigma: float) -> Estimate:
        """Of the statement, whose primal is the side of X."""
        box = self.box
        residual = norm(f)
        cost = dot(box.c, u)
        gap = -sigma * (dot(f, w) + residual**2)
        primal = cost + box.statement.offset
        dual = primal - gap
        stated = f[: len(box.units)]
        size = 1 + abs(primal) + abs(dual)
        return Estimate(
            primal,
            dual,
            sigma * norm(stated / box.units) / self.stated_costs,
            norm(stated * box.units) / self.stated_sides,
            gap / size,
            0.0 if box.statement.is_slack else abs(gap + sigma * dot(f, u)) / size,  # S'u
            scaled=max(residual / (self.point_size + norm(u)), sigma * residual / (self.cost_size + sigma * norm(w))),
        )

    def _point(self, w: Floats, y: Floats, sigma: float) -> Point:
        """The same step with exact projections, and with the multipliers."""
        box, entries = self.box, self.box.entries
        X = self._on_cone(self._new_spectrum(), w, 0.0)
        q = self._reflected(w, X, sigma)
        u, y = Polyhedron(box.A, box.b, box.lower, box.upper).project(q, y, 0.0)
        free = q + box.A.T @ y
        pushes = sigma * (free.clip(box.lower, box.upper) - free)
        y = sigma * y
        X = X[:entries]
        S = sigma * (X - w[:entries])
        if self.face:
            diagonal_unit = box.units[box.diagonal].min()
            length = self.face.length(S, p.OUTSIDE * self.tol * self.stated_costs * diagonal_unit)
            S += length * self.face.W
            y -= length * self.face.y
            pushes -= length * self.face.at_fixed
        self._move_inside(X, S, sigma, abs(dot(box.c, u) + box.statement.offset))
        return box.statement.point(box.answer(u, y, pushes, X, S))

    def _move_inside(self, X: Floats, S: Floats, sigma: float, value: float) -> None:
        """By enough to be definite despite rounding, but for the cost in the gap."""
        diagonal = self.box.diagonal
        wanted = MARGIN * (1 + self.box.order) * max(abs(X).max(), abs(S).max() / sigma)
        room = MARGIN_IN_GAP * self.tol * (1 + 2 * value)
        cost = wanted * (sigma * X[diagonal].sum() + abs(S[diagonal].sum()))
        margin = wanted * room / cost if cost > room else wanted
        X[diagonal] += margin
        S[diagonal] += sigma * margin


def _change(of_X: float, of_S: float) -> float:
    """The factor on sigma, from how far X and S / sigma have moved. They should move equally far, as in PDLP."""
    factor = (of_S + 1e-300) / (of_X + 1e-300)
    if 1 / p.BALANCED < factor < p.BALANCED:
        return 1.0
    return float(np.clip(factor, 1 / p.LARGEST_CHANGE, p.LARGEST_CHANGE))
