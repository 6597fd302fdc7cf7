"""The constants of the splitting method. Most were set on the benchmarks `splitting` and `matrix-models`."""

from smcp.methods.protocol import Advice, Remedy

ADVICE = Advice("splitting converges slowly on degenerate problems", (Remedy.LOOSER,), ("the method 'auto'",))

# Douglas-Rachford splitting.
MEMORY = 20  # of Anderson's acceleration
LONGEST_LEAP = 1e5  # an accelerated point is not tried further than this many plain steps away
FIRST_WINDOW, WINDOW = 10, 0.1  # iterations between changes of sigma: at least; and as a fraction of those so far
BALANCED, LARGEST_CHANGE = 2.0, 7.0  # factors on sigma: one too small to be worth the acceleration's memory; the most
APART = 1e4  # the most that the relative residuals may differ by
SIGMA_RANGE = 1e8
FIRST_SIGMA = 0.1

# The metric (robust PCA, the nearest correlation matrix in the l1 norm, and a max-cut with random diagonal costs).
ROW_LENGTH = 0.5**0.5  # that of the row X[i, j] >= 0 as it stands, since the block has X[i, j] twice
REACH = 3  # rounds: for rows such as t >= |X|, for those on t, and for those on the variables of these
FAR = 100  # times the typical entry of h, the most that a row's is raised to
DOUBT = 1e-6  # keeps a fit to no evidence at 0, in spite of rounding

# The linear system.
SHIFT = 1e-9  # of the diagonal. It perturbs only the change in x from one iteration to the next
LONG_ROW = 30  # a row of G with more entries stays an unknown of its own, unless most rows do
FILL = 30  # a factor with more entries than this multiple of the data's and the cones' gives way to conjugate gradients

# The automorphism (the qsf problems of the benchmark `hermitian`).
ILL_CONDITIONED = 10  # the mean eigenvalue, times that of the inverse, from which it pays
INVARIANT = 1e-12  # the relative distance from the range of G that is only rounding

# The lift (1dc.1024).
INSIDE = 0.05  # its direction is at least this multiple of the identity
LIFT_EVERY = 20  # iterations between two searches for its length,
LIFTS = 1e-6, 1e2  # which lies between these multiples of the residual's norm

# Certificates.
RAY_EVERY = 10  # iterations, while the residual stands still,
STILL = 1e-2  # which is to change by less than this fraction of itself
FINAL_RAY = 1e-8  # a ray with a smaller error is pursued no further

# The Newton phase (Zhao, Sun and Toh 2010).
TRIAL = 300  # iterations of splitting before its rate is judged
CRAWL = 1500  # it crawls if it would need so many more
HOPE = 1.5  # a phase that rests is taken to have become so much faster, each turn
NEWTON_STEPS, CONJUGATE_GRADIENTS = 15, 300  # at most, in a subproblem and in a step
INNER = 0.3  # a subproblem is solved until the dual residual is this fraction of the primal, in splitting's units
FORCING = 0.05  # conjugate gradients stop at this fraction of the gradient
PENALTY_FACTOR = 2.0
DAMPING = 1e-4  # the most that is added to the Hessian, as a multiple of G'G

# The relay between the iteration with bounds and the general one.
BOUNDED_GAIN = 4  # the general one's iterations over the other's: 1.3 to 2 with an interior, and 4 to 25 without
FIRST_REVIEW = 100  # iterations
STUCK = 0.8  # the error has kept more than this part of itself while the iterations have doubled
LIKELY_RAY = 1e-3

# Work, in the seconds of `smcp.runtime.costs`, fitted to the thread's time on 42 problems of all kinds.
CALL_WORK, SET_UP_WORK = 2e-4, 3e-3  # the interpreter's part of an iteration, and of the set-up
ROW_WORK, VARIABLE_WORK = 30e-9, 15e-9  # in an iteration. Half of a row's is the acceleration's
PROJECTION_WORK = {"l": 2e-9, "q": 10e-9, "ep": 60e-9, "p": 150e-9}  # of a row, by its kind of cone
TINY = 5  # the order below which LAPACK takes short cuts
HERMITIAN = 3.5  # the projection of such a block, over that of a real one of its order
CONGRUENCES = 1.0  # undoing the automorphism, in projections
ITERATIONS = 200  # the median over matrix models, theta problems and others that it suits
TYPICAL_FILL = 1.5  # the entries of a factor over those of its matrix
TYPICAL_PRODUCTS = 10  # in a solve by conjugate gradients

# Memory, in doubles for each thing of the name, fitted to the peak of resident memory.
ROW_DOUBLES = 20  # beside the acceleration's
STATED_DOUBLES = 22  # for the forms that the driver keeps, and the point that it checks
VARIABLE_DOUBLES, NONZERO_DOUBLES, GRAM_DOUBLES = 18, 7, 6

# The blocks and the final point.
CLIQUE_GAIN = 4  # the factor by which cliques must make an iteration cheaper, as they take more of them
MARGIN = 1e-14  # times its size and order, what a point is moved into the cone by, to be inside it despite rounding
MARGIN_IN_GAP = 0.1  # of the tolerance, the most that this may cost (quasar_100)
