"""The constants of the low-rank method. They were set on the Gset graphs and on SDPLIB's maxG, qpG and theta."""

# The rank. The solutions of random graphs have ranks near 0.3 sqrt(n), and spare columns speed convergence up.
FIRST_RANK, RANK_PER_ROOT, LARGEST_FIRST_RANK = 7, 0.28, 64
TRACE_RANK = 8  # the first, where a trace is minimised
FULL = 0.02  # V has full rank while its shortest column is this fraction of its longest,
STEADY = 0.75  # and has kept this fraction of its length over an iteration
SADDLE = 0.5  # S has a negative eigenvalue of its own if that is beyond this multiple of the gradient,
DEEP_SADDLE = 20  # or this one if V has spare columns, which would mostly find it by themselves
GROWTH = 0.25  # of the rank, at a saddle point
NEW_COLUMN = 0.1  # the length of each added column, over that of the shortest
VANISHED = 1e-6  # columns shorter than this fraction of the longest make way for the added ones
SPARE = 2  # columns that are kept beyond those in use
START_NOISE = 1e-3  # is added to a warm start, as a column of zeros would never grow

# The certificate.
NEARLY_SOLVED = 3  # times the tolerance. Above it, sweeps with spare columns do without Lanczos steps
CAUTION = 2.0  # the least eigenvalue of S is taken to be this multiple of its estimate
LEAST_SHIFT = 0.4  # at least this fraction of the tolerance on the gap is spent on making S definite
LANCZOS_STEPS, MOST_LANCZOS_STEPS = 60, 20_000  # beyond one for each product with V so far; and in all

# Sweeps.
FIRST_SWEEPS, MORE_SWEEPS = 20, 0.35  # in the first iteration; and then as a fraction of those so far
DAMPING = 12  # sweep k has omega = 2 k / (k + DAMPING), so that the error falls as a power of k on any spectrum

# A balance constraint. A larger penalty damps the sweeps, and a smaller one may not hold (gpp, equalG51).
BALANCE_PENALTY, BALANCE_MARGIN = 1.5, 3.0  # times the length of a row of C, and the fall of the cost along a a'
BALANCE_SWEEPS = 40  # between two of its multipliers
BALANCE_PATIENCE = 400  # sweeps, after which a negative multiplier is no accident of the start
BALANCE_RIDGE = 1e-4  # columns of V with less than this part of its squared length take little of the multiplier
SMOOTHING = 5  # plain sweeps before a balance's multiplier is read, as over-relaxation leaves its moment swinging

# Trust regions (Absil, Baker and Gallivan 2007), in an augmented Lagrangian.
TRUST_STEPS, CONJUGATE_GRADIENTS = 20, 300  # at most, in a subproblem and in a step
WIDEST_BLOCK = 32  # of the preconditioner. A wider one takes more memory than all the other arrays together
FRESH = 1  # products for each column of V, which is about its price, before it is made again
FORCING = 0.1  # conjugate gradients stop at this fraction of the gradient
FIRST_PENALTY, PENALTY_FACTOR = 1.0, 3.0
WANTED_FALL = 0.3  # of the infeasibility in an iteration, or the penalty rises. The preconditioner bears a large one

# The staircase.
RIDGE = 1e-10  # of the mean diagonal, which makes the cost definite where its least value is zero
MOST_SHIFTS = 40  # each four times the last, in the search for one that makes a matrix definite
STALE = 6  # products in one step, after which the factor on the tangent space is made again
STATIONARY = 1e-4  # of the tolerance, for the fall in one step. It is that small as the slack's error is its root
ROUNDING = 1e-15  # of the cost's terms: a negative eigenvalue of the slack within this is no saddle
POWER_STEPS = 12  # of inverse iteration, for the start and for a direction of negative curvature
ESCAPE = 0.3  # the largest entry of a new column, on the spheres

# The staircase on a dense cost.
DENSE = 0.25  # of its entries are stored. Beyond that the BLAS is faster on the whole matrix, zeros and all
SHIFTS_TRIED = 3  # factorisations, typically, for each inverse
LEAST_PRODUCTS = 20  # that a step may take, however cheap a factorisation is
DENSE_SADDLE = 4  # the slack has a negative eigenvalue of its own if that is beyond this multiple of the gradient
DENSE_POWER_STEPS = 6  # of inverse iteration, whose shift is within a factor 4 of that eigenvalue

# The subproblems.
FIRST_GRADIENT = 1e-2  # the first one's relative tolerance
# The tolerance of a later one follows the gap and the residual, so that no subproblem is solved further than they are.
AHEAD, FASTEST_FALL = 10, 30  # it is so many times below them, but falls by at most this factor an iteration,
SADDLE_FALL = 3  # or by this one at a saddle point,
FINEST = 100  # and ends so many times below the solve's tolerance

# The estimates, which are those of a typical solve.
SWEEPS, SWEEPS_PER_EDGE = 100, 25  # the sweeps grow with the longest distance in the graph,
LONG_PATH = 750  # which is followed so far
PRODUCTS = 1000  # with the Hessian, by trust regions
UNCOVERED = 10  # times as many, if some rows of V lie in no sphere
COMPLETION_PRODUCTS = 300  # for the least trace with given entries: the rank is low, and the constraints orthogonal
LANCZOS_PER_PRODUCT = 4  # steps
SWEEP_ITERATIONS, TRUST_ITERATIONS = 20, 60
STAIRCASE_STEPS, STAIRCASE_PRODUCTS = 10, 50
DENSE_STEPS, DENSE_PRODUCTS, DENSE_INVERSES = 30, 200, 3
STAIRCASE_FACTORISATIONS = 6  # of the cost; one on the tangent space counts for three
WORDS_PER_BLOCK_COEFFICIENT = 16  # to sort the constraints by rows, for the preconditioner
WORDS_PER_FACTOR_ENTRY = 14
SWEEP_ARRAYS, TRUST_ARRAYS = 12, 20  # of the size of the first V, at the peak,
WORDS_PER_ENTRY, WORDS_PER_COEFFICIENT = 40, 8  # and words for each entry of the pattern, and of G
