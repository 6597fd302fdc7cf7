# Those of `parameters.py` that the kernels use. A solve reads them as it starts.
ctypedef struct Parameters:
    double SHORT_STEP, STEADY_TAU, CRAWL, CRAWLS
    double REFINEMENT, UNSEEN, ASTRAY, BALANCING, NO_CONES
    bint POLISHING
    double CENTRING_POWER, LEAST_CENTRING, LEAST_INVERSE_STEP, FRACTION, FRACTION_GAIN, MORE, LESS, ENOUGH
    double CORRECTORS[4]
    double BACKTRACKING[10]
    int CENTRINGS
    double REACH, FURTHER, LOWEST, HIGHEST
    double CHEAP_ENOUGH
    double ROUGH_SOLVES
    double ROUGH_ENOUGH[2]
