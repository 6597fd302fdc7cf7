"""The constants of the self-dual method. In parentheses is a problem that misses the heuristic.

`python -m bench heuristics` switches each off in turn.
"""

# The start.
CHORDAL_SLACK = 0.3  # chordal cones do best from a slack smaller than its least-norm estimate (shmup2)
WORST_SHAPE = 1e4  # the mean eigenvalue of a usable shape, times the mean of its inverse's (ss30)
FLOOR = 0.005  # a warm start has no product of s and z below this, times mu
LAG = 10  # a guess is used as it is if its residuals, over the cold start's, are within this multiple of its mu
LEAST_ANCHOR = 1e-3  # else it is blended with the cold start at its own size, but at no less than this fraction,
BLEND_GROWTH = 5  # whose weight grows by this factor until the blend is central

# The embedding.
SHORT_STEP = 0.3  # after a shorter one tau is set free
STEADY_TAU = 0.3  # tau is held fixed once it changes by less than this fraction of the step; equalG11 needs that
CRAWL, CRAWLS = 0.06, 3  # near the end, more steps in a row than this, each shorter than that, mean a stall (hinf13)

# The accuracy of a direction.
REFINEMENT = 1e-2  # its error, as a fraction of the residual that it is to cancel
UNSEEN = 1e-3  # the slack's residual is left out below this fraction of what is negligible, which saves a product
ASTRAY = 4  # more inaccurate directions in a row, with the residuals above their least, mean a stall (swissroll)
POLISHING = True  # whether the last factorisation is used again, to cancel the last residuals (truss6)
BALANCING = 0.1  # or to share a complementarity that rises, and is below this, with the gap (swissroll)
BALANCING_STEPS = (0.5, 0.35, 0.2)  # the first would share it evenly, and the others are for when that leaves the cone

# The test for an interior, at the end.
CLEARLY_FEASIBLE = 1e-2  # a residual's product with the other side's point, over mu
BEYOND = 1.1  # times the step that cancels the residuals,
INWARD = (0.3, 1.5, 8)  # and then the steps back along the path

# Mehrotra's step.
CENTRING_POWER = 3  # Mehrotra's. Each corrector adds one, except on a chordal cone
LEAST_CENTRING = 1e-4  # sigma is never zero, so that the correctors aim at an interior point
LEAST_INVERSE_STEP = 1e-3  # keeps the longest step finite along a direction that never leaves the cones
FRACTION, FRACTION_GAIN = 0.8, 0.199  # of the step to the boundary: when that is short, and what a full one adds
CORRECTORS = (1, 3, 8, 20)  # one more at each of these ratios of a factorisation's time to a solve's (Gondzio 1996)
MORE, LESS = 1.6, 0.5  # the second weight to try for a corrector, after 1 has helped or has not (hinf)
ENOUGH = 1.05  # a direction that can go this far needs no further corrector
CHEAP_ENOUGH = 0.8  # the same without matrix cones, if another iteration costs only a few correctors
BACKTRACKING = (0.95, 0.8, 0.7, *[0.5] * 7)  # the step to the boundary is an estimate

# On linear and second-order cones the further correctors are Gondzio's (fit2d, QGROW15).
REACH, FURTHER = 1.5, 0.2  # each aims at a step that is so many times as long, and this much more,
LOWEST, HIGHEST = 0.3, 3  # with its products between these multiples of their mean

# Off the central path, exponential and power cones leave x right only to the root of the gap (CVXPY's pcp_1).
CENTRINGS, CENTRAL = 5, 0.01  # at most so many steps at the end go back to it, until the eccentricity is below this

# On a chordal cone a corrector is dear: its second-order term and its step searches take factorisations.
ROUGH_SOLVES = 10  # it costs about as much as so many solves (rs228)
ROUGH_ENOUGH = (0.6, 0.9)  # ENOUGH unless the Schur complement is dearer yet, before and after a short step (bands)

# The loop runs without the interpreter for about this long, by an estimate with so many correctors in each iteration.
UNATTENDED_SECONDS, CORRECTORS_A_STEP = 0.02, 3
# With a shorter iteration it keeps the GIL: to hand the interpreter to another core and back takes as long as the loop.
BRIEF_SECONDS = 1e-5

NO_CONES = 1e-2  # then one linear system is the whole problem, and is refined further by this factor (`cvxpy-tests`)
