import pytest

from smcp import parallel
from smcp.cones.orthant import Orthant
from smcp.cones.product import Product
from smcp.methods.curve import STEPS, longest


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("shortest", [0.0, 0.2])
def test_longest_finds_the_last_step_that_works_from_any_guess(threads, shortest):
    cone = Product([Orthant(10**7)])  # costly enough to be tried in pairs
    with parallel.team(threads):
        for limit in (-1.0, *STEPS):
            for guess in (0.0, 0.3, 0.9, 1.0):
                tried = []

                def attempt(step, limit=limit, tried=tried):
                    tried.append(step)
                    return step if step <= limit else None

                assert longest(cone, attempt, guess, shortest) == (limit if limit >= shortest else None)
                assert len(tried) == len(set(tried))
