"""The constants that the interior-point methods have in common."""

# Estimates, from the memory and the time of the benchmarks `accuracy` and `scaling`.
VECTORS, FACTORS = 45, 4  # vectors of the cone's size, and factorisations, that are alive at the peak of an iteration
ITERATIONS, PRODUCTS = 16, 20  # of a typical solve; and the products with R that an iteration is worth
SOLVES = 5  # in an iteration, with their corrections
NOMINAL_UP_TO, GAIN_POWER, MOST_GAIN = 0.04, 0.2, 4  # fitted to 21 problems, with iterations of 0.01 to 14 seconds
TRIAL = 0.02  # whoever gives a cluster less work than this is trying it out, so its latency is not held against it
CONVERTED_QR_SECONDS = 0.05  # the dearest QR that stands by after a conversion

# What an iterate suggests.
PATIENT_DEGREE = 1e4  # above it the central path bends more sharply, so more iterations may pass without progress
VANISHED = 1e-18  # tau over kappa, below which no solution can be represented and a ray gets no better
APART = 0.5  # with a larger gap, tau is above kappa because the method has broken down, not because a solution is near
LARGE = 1e4  # s or z over tau, in the scaled program, that suggests a missing interior
ROUNDING = 1e-15  # a residual this small beside s may vanish when the check recomputes s
EXACT_RAY = 1e-15  # of its length, for its residual. The scaled matrix has entries of about 1
ROUNDED = 1e-11  # with scaled errors this small, only rounding in the user's units can keep the others large
