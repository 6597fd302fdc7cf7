"""Problems from arrays. Every builder checks its arguments, copies what it keeps and returns a `Problem`."""

from smcp.builders.arrow import block_arrow
from smcp.builders.banded import band
from smcp.builders.conic import cone_program, parse_dims
from smcp.builders.norm import matrix_norm
from smcp.builders.semidefinite import lmi, standard_form

__all__ = ["band", "block_arrow", "cone_program", "lmi", "matrix_norm", "parse_dims", "standard_form"]
