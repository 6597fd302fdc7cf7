"""Iterative refinement, written once for every KKT solver."""

cimport cython
from libc.math cimport INFINITY, hypot, isnan, sqrt
from libc.stdlib cimport free, malloc

from numpy.linalg import LinAlgError

from chompack._kernels.blas cimport add_multiple, inner_product
from smcp._kernels.memory cimport Memory
from smcp._kernels.vectors cimport assign, clear
from smcp.kkt._kernels.kkt cimport as_solver
from smcp.kkt._kernels.program cimport Shape, new_variables, placed, vectors_of
from smcp.kkt.protocol import Solution

cdef double TOLERATED = 10  # a residual further above its target than this calls for a more accurate solver
cdef double DEAR = 3, USELESS = 50  # or more, up to the second, as that one costs over so many times as much
cdef double TRUSTED = 0.1  # an uncorrected residual this far below it shows that a factorisation needs no checking
# The regularisation is the cause of a residual if it explains more than the first of these parts, and rounding is if it
# explains less than the second. It then changes by one factor for the next iteration, or by another to retry at once.
cdef double MOSTLY = 0.9, HARDLY = 0.1, GENTLY = 10, SHARPLY = 100
cdef index MOST_RETRIES = 2
cdef enum:  # a solution is corrected for at most as long as so many factorisations take (buck5)
    LAST_RESORT = 3
    MOST_STEPS = 60


@cython.final
cdef class Refined:
    """A KKT solver whose answers are corrected until their residuals meet a target.

    Each correction is made orthogonal, in its effect on the residual, to the earlier ones. That is the generalised
    conjugate residual method, which converges even when the factorisation is only a preconditioner.

    A `draft` goes first while it pays. Each of `successors` is a more accurate solver, which takes over when the last
    can no longer meet the target; they are listed only once one might be needed. `seconds` is the time of one solve, or
    zero if two may not run at once, and `solves_per_factorisation` how many take as long as a factorisation.
    """

    def __init__(self, program, solver, successors=(), double seconds=0, double solves_per_factorisation=2, draft=None):
        self.data = program.compiled
        self.solver = solver
        self.successors = successors
        self.seconds = seconds
        self.solves_per_factorisation = solves_per_factorisation
        self.draft = draft
        self.is_drafting = draft is not None
        self.affordable_corrections = draft.corrections if self.is_drafting else 0
        self.factored = as_solver(draft.solver if self.is_drafting else solver, self.data)
        cdef Shape shape = self.data.shape
        self.scratch = Scratch(2 * shape.n + 2 * shape.p + 3 * shape.m)  # a residual and a solution

    def factor(self, scaling):
        self.data.cone.impose(scaling)
        self.decompose()

    def solve(self, bx, by, bz, targets, index steps=STEPS):
        """A corrected solution, by a more accurate solver if need be."""
        return self.solution(bx, by, bz, targets, steps, reliably=True)

    def refine(self, bx, by, bz, targets):
        """A corrected solution by the present factors."""
        return self.solution(bx, by, bz, targets, STEPS, reliably=False)

    cdef object solution(self, bx, by, bz, targets, index steps, bint reliably):
        cdef Memory memory = Memory()
        cdef Shape shape = self.data.shape
        cdef Variables d = new_variables(shape, memory)
        cdef Sides b = Sides(memory.doubles_of(bx, shape.n), memory.doubles_of(by, shape.p), NULL)
        cdef Targets wanted = Targets(targets[0], targets[1])
        cdef Outcome outcome
        if bz is not None:
            b.z = memory.doubles_of(bz, shape.m)
        if reliably:
            self.solve_reliably(b, wanted, steps, &d)
        else:
            self.refined(b, wanted, steps, &d, &outcome)
            self.record(outcome)
        return Solution(*vectors_of(&d, shape))

    # Which solver is in use.

    cdef int decompose(self) except -1 nogil:
        cdef bint draft_pays = self.corrections <= self.affordable_corrections
        self.rebalance(GENTLY)
        self.factorisations += 1
        self.shortfall = 0
        self.corrections = self.retries = 0
        self.is_trusted = False
        if not (self.is_drafting or self.is_successor):
            return self.factored.decompose()
        with gil:
            return self.drop_draft() if self.is_drafting and not draft_pays else self.decompose_with_help()

    cdef bint rebalance(self, double factor) noexcept nogil:
        """Less regularisation leaves a smaller residual of its own, but its tiny pivots magnify the rounding errors."""
        cdef Outcome roughest = self.roughest
        self.roughest = Outcome(0, 0, 0, 0)
        if not roughest.first_error > TRUSTED:
            return False
        if roughest.first_error == INFINITY:  # the factorisation has broken down, and explains nothing
            return self.factored.regularise(factor)
        if roughest.perturbation > MOSTLY * roughest.first_error:
            return self.factored.regularise(1 / factor)
        return roughest.perturbation < HARDLY * roughest.first_error and self.factored.regularise(factor)

    cdef int decompose_with_help(self) except -1:
        """A draft or a successor that breaks down must not stand in the way of the next solver."""
        try:
            with nogil:
                self.factored.decompose()
            return 0
        except LinAlgError:
            if not (self.is_drafting or self.has_successor()):
                raise
        return self.drop_draft() if self.is_drafting else self.hand_over()

    cdef int drop_draft(self) except -1:
        self.is_drafting = False
        self.draft = None
        self.factored = as_solver(self.solver, self.data)
        with nogil:
            return self.decompose()

    cdef int hand_over(self) except -1:
        self.solver = self.successors.pop(0).make()
        self.factored = as_solver(self.solver, self.data)
        self.is_successor = True
        return self.decompose()

    cdef bint has_successor(self) except -1:
        if not isinstance(self.successors, list):
            self.successors = list(self.successors)
        return len(self.successors) > 0

    cdef double tolerated_beside(self, double price) noexcept:
        """A direction far from its target still cancels most of the residual, which may be the better bargain."""
        return min(TOLERATED * max(price / DEAR, 1.0), USELESS)

    cdef bint falls_short(self) noexcept nogil:
        return self.shortfall > TOLERATED

    cdef bint changes_solver(self) except -1 nogil:
        if self.is_drafting and self.shortfall > 1:
            with gil:
                self.drop_draft()
            return True
        cdef index retries = self.retries
        if self.falls_short() and retries < MOST_RETRIES and self.rebalance(SHARPLY):
            self.decompose()
            self.retries = retries + 1
            return True
        if self.falls_short():
            with gil:
                if self.has_successor() and self.shortfall > self.tolerated_beside(self.successors[0].price):
                    self.hand_over()
                    return True
        return False

    cdef void trust_if_accurate(self) noexcept nogil:
        """If the solutions so far were far better than their targets, check no more until the next factorisation."""
        self.is_trusted = self.shortfall < TRUSTED

    cdef void record(self, Outcome outcome) noexcept nogil:
        self.shortfall = max(self.shortfall, outcome.error)
        if outcome.first_error > self.roughest.first_error:
            self.roughest = outcome
        self.corrections += outcome.corrections
        self.solutions += 1
        self.solves += 1 + outcome.corrections

    cdef int solve_reliably(self, Sides b, Targets targets, index steps, Variables* d) except -1 nogil:
        cdef Outcome outcome
        while True:
            self.refined(b, targets, steps, d, &outcome)
            self.record(outcome)
            if not self.changes_solver():
                return 0

    # The corrections.

    cdef int refined(self, Sides b, Targets targets, index steps, Variables* d, Outcome* outcome) except -1 nogil:
        """One corrected solution. Two threads may call this at once."""
        self.factored.substitute(b, d)
        outcome[0] = Outcome(0, 0, 0, 0)
        if self.is_trusted:
            return 0
        cdef Shape shape = self.data.shape
        cdef double* residual = self.scratch.borrow()
        cdef Variables corrected = placed(shape, residual + shape.n + shape.p + shape.m)
        cdef double* history[MOST_STEPS + 1]
        cdef Targets perturbation
        cdef double error
        cdef index k = 0
        history[0] = NULL
        try:
            outcome.error = outcome.first_error = self.residual_of(b, d, targets, residual)
            if outcome.error > TRUSTED:
                perturbation = self.factored.perturbation(d)
                outcome.perturbation = hypot(perturbation.dual / targets.dual, perturbation.primal / targets.primal)
            if 1 < outcome.error < INFINITY:
                assign(d.size, d.x, corrected.x)
                outcome.corrections = self.correct(&corrected, residual, outcome.error, targets, steps, history)
                error = self.residual_of(b, &corrected, targets, residual)  # the recurrence is too hopeful
                if error < outcome.error:
                    assign(d.size, corrected.x, d.x)
                    outcome.error = max(error, TRUSTED)  # needing correction forfeits trust
        finally:
            self.scratch.give_back(residual)
            while history[k]:
                free(history[k])
                k += 1
        return 0

    cdef index correct(self, Variables* d, double* residual, double error, Targets targets, index steps,
                       double** history) except -1 nogil:
        """Returns the number of solves. Each correction and its image go into the history, which ends with NULL."""
        cdef Shape shape = self.data.shape
        cdef index sides = shape.n + shape.p + shape.m, count = 0, k
        cdef Sides b = Sides(residual, residual + shape.n, NULL)
        if not self.factored.keeps_slack:
            b.z = residual + shape.n + shape.p
        cdef double errors[MOST_STEPS + 1]
        cdef double squares[MOST_STEPS]
        cdef double overlap, step
        cdef double* change  # of the residual. It follows the correction that makes it
        cdef Variables correction
        cdef index most = self.most_steps(steps)
        cdef index window = max(2, most // 4)  # in which the error must halve
        errors[0] = error
        # The steps beyond the usual ones are dear, and are only for a residual that would not be tolerated.
        while errors[count] > (1 if count < steps else TOLERATED / 2) and count < most:
            if count >= window and errors[count] > errors[count - window] / 2:
                break
            history[count + 1] = NULL
            history[count] = <double*>malloc((d.size + sides + 1) * sizeof(double))
            if not history[count]:
                with gil:
                    raise MemoryError("there is no room to refine a solution")
            correction = placed(shape, history[count])
            change = history[count] + d.size
            self.factored.substitute(b, &correction)
            clear(sides, change)
            self.subtract_image(&correction, change)
            for k in range(count):
                overlap = self.weighted_product(change, history[k] + d.size, targets) / squares[k]
                add_multiple(d.size + sides, -overlap, history[k], history[count])
            squares[count] = self.weighted_product(change, change, targets)
            if not 0 < squares[count] < INFINITY:
                return count + 1
            step = -self.weighted_product(residual, change, targets) / squares[count]
            add_multiple(d.size, step, correction.x, d.x)
            add_multiple(sides, step, change, residual)
            count += 1
            errors[count] = sqrt(self.weighted_product(residual, residual, targets))
        return count

    cdef index most_steps(self, index steps) except -1 nogil:
        """Corrections go on while they cost less than a successor would add."""
        cdef double factorisations = LAST_RESORT
        if factorisations * self.solves_per_factorisation >= steps + 1 and not self.is_drafting:
            with gil:
                if self.has_successor():
                    factorisations = min(factorisations, <double>self.successors[0].price - 1)
            steps = max(steps, <index>(factorisations * self.solves_per_factorisation))
        return min(steps, <index>MOST_STEPS)

    cdef double residual_of(self, Sides b, const Variables* d, Targets targets, double* residual) except -1 nogil:
        """Returns its norm over the targets."""
        cdef Shape shape = self.data.shape
        assign(shape.n, b.x, residual)
        assign(shape.p, b.y, residual + shape.n)
        if b.z and not self.factored.keeps_slack:
            assign(shape.m, b.z, residual + shape.n + shape.p)
        else:
            clear(shape.m, residual + shape.n + shape.p)
        self.subtract_image(d, residual)
        cdef double error = sqrt(self.weighted_product(residual, residual, targets))
        return INFINITY if isnan(error) else error

    cdef int subtract_image(self, const Variables* d, double* residual) except -1 nogil:
        """The left sides of the first two equations, and of the third unless it holds by construction."""
        cdef Shape shape = self.data.shape
        cdef double* third = residual + shape.n + shape.p
        if self.factored.keeps_slack:
            self.data.G.add_adjoint(-1, d.z, residual)
        else:
            add_multiple(shape.m, -1, d.s, third)
            self.data.G.add_products(-1, d.x, third, d.z, residual)
        self.data.A.add_products(-1, d.x, residual + shape.n, d.y, residual)
        if self.data.P is not None:
            self.data.P.add_image(-1, d.x, residual)
        return 0

    cdef double weighted_product(self, const double* u, const double* v, Targets targets) noexcept nogil:
        cdef Shape shape = self.data.shape
        cdef index rows = shape.p if self.factored.keeps_slack else shape.p + shape.m
        cdef double dual = inner_product(shape.n, u, v) / targets.dual / targets.dual
        return dual + inner_product(rows, u + shape.n, v + shape.n) / targets.primal / targets.primal
