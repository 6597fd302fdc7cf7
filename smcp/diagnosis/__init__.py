"""Why a problem is infeasible: the constraints that conflict, and the largest terms of a certificate."""
