"""What `smcp.verify` returns."""

import math
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from smcp.status import Status

DIGITS = 10  # that are printed


@dataclass(frozen=True, repr=False)
class Bounds:
    """Proved bounds on a problem's exact optimal value. Printed, they are rounded outwards."""

    lower: float  # -inf if nothing is proved
    upper: float  # +inf if nothing is proved
    lower_reason: str = ""  # why the lower bound is not proved, or else empty
    upper_reason: str = ""  # the same for the upper bound
    infeasible: Status | None = None  # `primal_infeasible` or `dual_infeasible`, if that is proved
    solves: int = 0  # how often the search for points to prove called the solver

    def __repr__(self) -> str:
        interval = f"[{', '.join(printed(self))}]"
        reasons = {"lower": self.lower_reason, "upper": self.upper_reason}
        notes = [f"no {side} bound: {reason}" for side, reason in reasons.items() if reason]
        proved = [f"proved {self.infeasible}"] if self.infeasible else []
        return f"<Bounds: {'; '.join([interval, *proved, *notes])}>"


def negated(bounds: Bounds) -> Bounds:
    """The bounds on minus the value."""
    return replace(
        bounds,
        lower=0.0 - bounds.upper,
        upper=0.0 - bounds.lower,
        lower_reason=bounds.upper_reason,
        upper_reason=bounds.lower_reason,
    )


def scaled(bounds: Bounds, unit: float) -> Bounds:
    """The bounds on the value times a unit in (0, 1]."""
    return replace(bounds, lower=0.0 - _product_above(-bounds.lower, unit), upper=_product_above(bounds.upper, unit))


def _product_above(value: float, unit: float) -> float:
    product = value * unit
    if math.isfinite(value) and Fraction(product) < Fraction(value) * Fraction(unit):
        return math.nextafter(product, math.inf)
    return product


def printed(bounds: Bounds) -> tuple[str, str]:
    """The lower and the upper bound as decimals, rounded outwards."""
    return _decimal(bounds.lower, ROUND_FLOOR), _decimal(bounds.upper, ROUND_CEILING)


def _decimal(value: float, rounding: str) -> str:
    if not math.isfinite(value):
        return str(value)
    return f"{Context(prec=DIGITS, rounding=rounding).plus(Decimal(value)):g}"


def json_number(value: float, direction: float) -> float:
    """A double whose shortest decimal is on this side of the value, and which is so itself."""
    if not math.isfinite(value) or Decimal(repr(value)) == Decimal(value):
        return value
    return math.nextafter(value, direction)
