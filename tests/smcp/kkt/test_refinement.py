"""Iterative refinement, the move to a more accurate solver, and the choice of the first."""

import numpy as np
import pytest
from scipy import io, linalg, sparse

import smcp
from smcp._kernels import matrices
from smcp.algebra.maps import Piece, Stack
from smcp.cones.orthant import Orthant
from smcp.cones.product import Product
from smcp.kkt._kernels.refinement import Refined
from smcp.kkt.choice import Choice
from smcp.kkt.cholesky import CholeskySolver
from smcp.kkt.deflation import DeflatedCholesky
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import Successor, Targets
from smcp.kkt.qr import QRSolver
from smcp.kkt.sparse import SparseSolver
from smcp.problem import Family

TIGHT = Targets(1e-10, 1e-10)


class Inexact:
    """Solves the system of a problem whose P is larger by `shift` times the identity."""

    name = "inexact"

    def __init__(self, system, shift, solver_type=CholeskySolver):
        true_P, system.P = system.P, system.P + shift * np.eye(len(system.P))
        self.solver, system.P = solver_type(system.program()), true_P
        self.factor, self.keeps_slack, self.solves = self.solver.factor, self.solver.keeps_slack, 0

    def solve(self, *sides):
        self.solves += 1
        return self.solver.solve(*sides)


@pytest.mark.parametrize("solver_type", [CholeskySolver, QRSolver, SparseSolver])
def test_refinement_removes_a_perturbation(make_system, solver_type):
    system = make_system("lqsc", equalities=2, rank=2)
    solver, scaling, sides = Inexact(system, 0.1, solver_type), system.random_scaling(), system.random_sides()
    kkt = Refined(system.program(), solver)
    kkt.factor(scaling)
    assert system.residual(solver.solve(*sides), sides) > 1e-5
    d = kkt.solve(*sides, TIGHT)
    assert system.residual(d, sides) < 2e-10
    np.testing.assert_allclose(np.concatenate(d), np.concatenate(system.naive_solve(scaling, *sides)), atol=1e-8)


def test_refinement_converges_where_plain_correction_would_crawl(make_system):
    """With two variables two conjugate steps are exact, though each plain step would gain a thousandth."""
    system = make_system("l", variables=2)
    kkt, sides = Refined(system.program(), Inexact(system, 1e4)), system.random_sides()
    kkt.factor(system.random_scaling())
    assert system.residual(kkt.solve(*sides, Targets(1e-8, 1e-8)), sides) < 1e-8


def test_an_answer_within_the_target_costs_one_solve(make_system):
    system = make_system("lq")
    solver = Inexact(system, 1e-6)
    kkt = Refined(system.program(), solver, [Successor(lambda: pytest.fail("the successor was not needed"))])
    kkt.factor(system.random_scaling())
    kkt.solve(*system.random_sides(), Targets(1e-3, 1e-3))
    assert solver.solves == 1


def test_an_unreachable_target_is_given_up(make_system):
    system = make_system("lqs", equalities=2)
    solver, sides = Inexact(system, 0.0), system.random_sides()
    kkt = Refined(system.program(), solver)
    kkt.factor(system.random_scaling())
    assert system.residual(kkt.solve(*sides, Targets(1e-40, 1e-40)), sides) < 1e-11
    assert kkt.shortfall > 1
    assert solver.solves < 12


def test_qr_takes_over_when_cholesky_has_lost_accuracy(make_system):
    """G has the condition number 1e11, and the Schur complement its square."""
    system = make_system("lqs", variables=30)
    U, _, V = linalg.svd(system.G, full_matrices=False)
    system.G = U * np.logspace(0, -11, 30) @ V
    program, scaling, (_, by, bz) = system.program(), system.random_scaling(), system.random_sides()
    bx, targets = system.G.T @ bz, Targets(1e-13, 1e-13)
    alone, automatic = Choice(program, "cholesky").solver(), Choice(program, "auto").solver()
    assert automatic.solver.name == "cholesky"
    misses = []
    for kkt in (alone, automatic):
        kkt.factor(scaling)
        misses.append(linalg.norm(system.G.T @ kkt.solve(bx, by, None, targets).z - bx))
    assert (alone.solver.name, automatic.solver.name) == ("cholesky", "qr")
    assert misses[1] < 1e-13 < misses[0]


@pytest.mark.parametrize("name", ["cholesky", "qr", "sparse"])
def test_a_solver_asked_for_is_the_one_used(make_system, name):
    program = make_system("lqsc").program()
    assert Choice(program, name).solver().solver.name == name


def test_a_large_banded_program_gets_the_sparse_solver():
    n = 3000
    G = sparse.csc_array(sparse.eye_array(n + 1, n) - sparse.eye_array(n + 1, n, k=-1))
    cone, A = Product([Orthant(Family("l", np.ones(n + 1, np.intp)))]), Piece(sparse.csc_array((0, n)))
    program = MatrixProgram(np.zeros(n), Stack([G], n), np.zeros(n + 1), cone, A, np.zeros(0), None)
    assert Choice(program, "auto").first.name == "sparse"


def test_a_successor_that_breaks_down_makes_way_for_the_next(make_system):
    class Broken:
        keeps_slack = True

        def factor(self, scaling):
            raise np.linalg.LinAlgError("the Schur complement is not positive definite")

    system = make_system("lqsc", equalities=2, rank=2)
    program, sides = system.program(), system.random_sides()
    kkt = Refined(program, Inexact(system, 1e3), [Successor(Broken), Successor(lambda: QRSolver(program))])
    kkt.factor(system.random_scaling())
    assert system.residual(kkt.solve(*sides, TIGHT, steps=1), sides) < 1e-9
    assert kkt.solver.name == "qr"


def test_deflation_without_cones_gives_the_blas_no_empty_matrix(make_system, monkeypatch):
    monkeypatch.setattr(matrices, "add_outer", lambda A, *_: A.size or pytest.fail("an illegal leading dimension"))
    system = make_system("", equalities=2)
    solver, scaling = DeflatedCholesky(system.program()), system.random_scaling()
    solver.factor(scaling)
    sides = system.consistent_sides(scaling)
    assert system.residual(solver.solve(*sides), sides) < 1e-9


@pytest.mark.parametrize(("price", "name"), [(1, "qr"), (100, "inexact")])
def test_a_dear_successor_waits_while_the_directions_are_still_of_use(make_system, price, name):
    system = make_system("lqs")
    program, scaling, sides = system.program(), system.random_scaling(), system.random_sides()
    rough = Inexact(system, 1e-3)
    rough.factor(scaling)
    target = system.residual(rough.solve(*sides), sides) / 30
    kkt = Refined(program, rough, [Successor(lambda: QRSolver(program), price)], solves_per_factorisation=0)
    kkt.factor(scaling)
    kkt.solve(*sides, Targets(target, target), steps=0)
    assert kkt.solver.name == name


def test_the_regularisation_falls_where_it_is_what_spoils_a_solution(make_system):
    system = make_system("l")
    program, scaling, sides = system.program(), system.random_scaling(), system.random_sides()
    kkt = Refined(program, SparseSolver(program), solves_per_factorisation=0)
    kkt.factor(scaling)
    assert system.residual(kkt.solver.solve(*sides), sides) > 1e-9
    assert system.residual(kkt.solve(*sides, Targets(1e-11, 1e-11), steps=0), sides) < 2e-10
    assert kkt.factorisations > 1


def test_more_regularisation_mends_a_factor_that_has_broken_down(shared_data):
    """This LP is so degenerate that its last factorisations overflow at the usual level."""
    data = io.loadmat(shared_data / "programs/lp/qap15.mat", simplify_cells=True)
    data = data.get("Problem", data)
    c = data.get("aux", data)["c"]
    G = -sparse.eye_array(len(c))
    result = smcp.conelp(c, G, np.zeros(len(c)), A=data["A"], b=data["b"], precision="double")
    assert result.status == "optimal"
    assert result.primal_objective == pytest.approx(1040.994041, rel=1e-6)
