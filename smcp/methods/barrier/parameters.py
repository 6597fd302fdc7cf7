"""The constants of the barrier method. Those in the first group are from section 5.1 of its paper."""

DELTA = 0.9  # a point is centred when the Newton decrement is at most this
GAMMA = 0.1  # the fraction in the Armijo condition
BACKTRACKING = tuple(0.7**k for k in range(100))
TO_BOUNDARY = 0.98
FIRST_MU = 100.0

BISECTIONS = 7  # find the step to the boundary within a hundredth
TRACE_ROOMS = (1e2, 1e5, 1e8)  # Phase I bounds the trace by each of these multiples of its first value in turn
FEASIBLE = 1e-11  # the relative residuals of a start that can be resumed from
ROUNDING = 1e-15  # the relative residual that refinement aims at with Method 2,
SQUARED_ROUNDING = 1e-12  # and with Method 1, which squares the condition number

# The estimate, beside the self-dual method's.
ITERATIONS = 80  # with their centring steps, of a typical solve
COPIES = 2  # of the program and its KKT solver, if Phase I is needed. That is no reason to refuse a problem
