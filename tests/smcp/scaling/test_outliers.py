import pytest

from bench.planted import Planted


@pytest.mark.parametrize(("kind", "seed"), [("infeasible", 17), ("unbounded", 177), ("unbounded", 190)])
def test_quadratic_programs_with_stray_entries_get_sharp_certificates(kind, seed):
    case = Planted(kind, "mixed", seed)
    assert case.is_proved_by(case.solve(method="chordal"), 1e-7)
    assert case.is_proved_by(case.solve(), 1e-7)
