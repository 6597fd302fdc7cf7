"""What the models of inverse covariance return."""

from dataclasses import dataclass

from scipy import sparse

from smcp.models.solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class InverseCovariance(Solution):
    """K, which is positive definite whatever the status, and stores no zeros.

    With the status `dual_infeasible` the objective has no lower bound. `certificate` is then a positive semidefinite Z,
    zero wherever K must be, with the sum of S[i, i] Z[i, i] equal to 1, and with S.Z plus Z's penalty at most `error`.
    """

    inverse_covariance: sparse.csc_array
    certificate: sparse.csc_array | None = None
