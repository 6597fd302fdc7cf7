"""Importing this module gives PICOS the solver "smcp-chordal", and the option `smcp_params` for its settings."""

try:
    from picos import solvers as _solvers
    from picos.modeling import options as _options
except ImportError as error:
    raise ImportError("smcp.picos needs PICOS 2.6.2 or later: pip install 'smcp-chordal[picos]'") from error

from smcp.interfaces.picos.options import OWN
from smcp.interfaces.picos.solver import NAME, PicosSolver

__all__: list[str] = []

# PICOS has no function that adds a solver or an option, so they go into its tables.
if NAME not in _solvers.all_solvers():
    _solvers._solvers[NAME] = PicosSolver
    _options.OPTION_OBJS += (_options.Option(OWN, dict, {}, f"The settings of smcp.solve, for the solver {NAME}."),)
