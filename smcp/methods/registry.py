"""Every method, by its name in the setting `method`. Those that many solves do without are imported on use."""

from pkgutil import resolve_name

from smcp.methods.protocol import Method
from smcp.methods.self_dual.method import SelfDual
from smcp.settings import add_choice

METHODS: dict[str, str | type[Method]] = {
    "auto": SelfDual,
    "chordal": SelfDual,
    "symmetric": SelfDual,
    "conversion": SelfDual,
    "low-rank": "smcp.methods.low_rank.method:LowRank",
    "splitting": "smcp.methods.splitting.method:Splitting",
    "barrier": "smcp.methods.barrier.method:Barrier",
}


def method(name: str) -> type[Method]:
    found = METHODS[name]
    return resolve_name(found) if isinstance(found, str) else found


def extended() -> type[Method]:
    """The one that the setting `precision` stands for."""
    return resolve_name("smcp.methods.extended.method:Extended")


def register(added: type[Method]) -> None:
    """Make a method from outside a choice of the setting."""
    METHODS[added.name] = added
    add_choice("method", added.name)
