"""The options of PICOS as settings of `smcp.solve`."""

from typing import Any

from picos.solvers import OptionValueError

from smcp.errors import InputError
from smcp.settings import Settings

OWN = "smcp_params"  # the option that holds our own settings
TOLERANCES = (
    "abs_prim_fsb_tol",
    "rel_prim_fsb_tol",
    "abs_dual_fsb_tol",
    "rel_dual_fsb_tol",
    "abs_ipm_opt_tol",
    "rel_ipm_opt_tol",
)
UNSUPPORTED = (  # those of the simplex method and of branch and bound
    "lp_root_method",
    "lp_node_method",
    "max_fsb_nodes",
    "treememory",
    "pool_size",
    "pool_rel_gap",
    "pool_abs_gap",
)


class BadOption(OptionValueError, InputError):
    """An `InputError` as PICOS's callers expect a bad option."""


def translated(options: Any) -> dict[str, Any]:
    """Our one tolerance is the least of PICOS's, so that each of them holds. Our own settings win."""
    settings = {
        "verbose": options.verbosity > 0,
        "max_iterations": options.max_iterations,
        "time_limit": options.timelimit,
    }
    if tolerances := [options[name] for name in TOLERANCES if options[name]]:
        settings["tol"] = min(tolerances)
    if OWN in options:  # a model that is older than the plug-in has no such option
        settings |= options[OWN]
    try:
        Settings.from_keywords(settings)
    except InputError as error:
        raise BadOption(str(error)) from None
    return settings
