"""The constants of splitting with bounds. They were set on clustering, assignment, colouring and theta problems."""

# The problems that it takes.
BOUNDED = 0.25  # the least part of the entries that have a bound
ROWS_AN_INDEX = 3  # other constraints. With more, their factor costs more than the eigendecomposition

# The iteration.
MEMORY = 15  # of Anderson's acceleration
LONGEST_LEAP = 1e5
FIRST_SIGMA = 0.2  # times the cost over the least point. It errs on the low side, where the rank is low too
FIRST_WINDOW, WINDOW = 10, 0.1  # iterations between changes of sigma: at least; and as a fraction of those so far
BALANCED, LARGEST_CHANGE = 2.0, 7.0  # factors on sigma: one too small to be worth the acceleration's memory; the most
SIGMA_RANGE = 1e8

# The projection on the polyhedron.
POLYHEDRON_ERROR = 1e-3  # of the latest residual
NEWTON_STEPS, SEARCH_STEPS = 50, 40  # at most
DAMPING = 1e-3  # times the relative residual, what is added to the Hessian,
LEAST_DAMPING = 1e-10  # which is singular where a row has all its entries at their bounds
OVERSHOOT = 1e-3  # a step is taken if the slope at its end is no further below zero, in terms of the first

# The projection on the cone.
CONE_ERROR = 0.1  # of the latest residual
SINGLE_ERROR = 1e-4  # that of a projection in single precision, over the norm of the matrix, with room to spare
FEW = 6  # under one in so many eigenvectors are found faster by themselves than with the others
GUARDS = 4  # vectors that are followed beyond those of the positive eigenvalues, and one more for every so many
WIDEST = 0.4  # of the order. A wider subspace costs more than a full decomposition
FEWEST_BLOCKS = 4  # that must fit in that width
AUDIT = 4  # a full decomposition follows so many times its work in partial ones, in case they miss an eigenvalue

# The face.
SEARCH = 300  # the most work for its search, in decompositions. A face mostly takes 70, and an interior under 6
OUTSIDE = 0.5  # of the tolerance, how far the multiplier is left outside its cone

# Work, in the seconds of `smcp.runtime.costs`.
CALL_WORK = 1e-4  # the interpreter's part of an iteration, or of a step of either projection
ENTRY_WORK = 35e-9  # in an iteration
SINGLE_WORK = 0.7  # of a decomposition in single precision, over one in double
SET_UP_WORK = 150e-9  # for each variable and coefficient
ITERATIONS = 200

# Memory, in doubles for each thing of the name, beside the acceleration's.
ENTRY_DOUBLES, COEFFICIENT_DOUBLES = 45, 8
