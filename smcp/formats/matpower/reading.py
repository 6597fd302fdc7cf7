"""Find the case among the variables of an M-file or a MAT-file."""

import struct
import zlib
from typing import Any

import numpy as np
from scipy import sparse

from smcp.errors import InputError
from smcp.formats.files import FilePath, load, naming
from smcp.formats.matlab import hdf5, is_matfile, level5
from smcp.formats.matlab.values import Structure, is_cell
from smcp.formats.matpower.arithmetic import matrix
from smcp.formats.matpower.budget import LONGEST_TEXT, Budget
from smcp.formats.matpower.execution import variables_after
from smcp.formats.matpower.fields import FIELDS, TABLES
from smcp.formats.matpower.statements import parse
from smcp.formats.matpower.syntax import Fault
from smcp.formats.text import Text
from smcp.runtime.limits import check_limit

_LOADERS = {b"\0\1IM": level5.load, b"\1\0MI": level5.load, b"\0\2IM": hdf5.load, b"\2\0MI": hdf5.load}
_DAMAGE = ValueError, TypeError, LookupError, OverflowError, OSError, RuntimeError, struct.error, zlib.error


def read_case(path: FilePath) -> dict[str, Any]:
    """The fields of a case, with the values that they have at the end of its file. The `TABLES` are dense matrices."""
    with naming(path, "read") as name:
        content = load(name)
        budget = Budget()
        case = _case_among(_saved_variables(content)) if is_matfile(content) else _written_case(content, budget)
        if missing := [key for key in TABLES if key not in case]:
            raise InputError(
                f"there is no {', '.join(missing)}; a MATPOWER case for optimal power flow has {', '.join(TABLES)}"
            )
        case |= {key: _table(key, case[key], budget) for key in TABLES}
    return _as_version_2(case)


def _written_case(content: bytes, budget: Budget) -> Structure:
    check_limit("the size of the case in bytes", len(content), LONGEST_TEXT)
    text = Text(content)
    try:
        program = parse(text.content, budget)
        variables = variables_after(program.statements, budget)
    except Fault as fault:
        raise text.error(fault.position, str(fault)) from None
    if not program.outputs:
        names = [name for name, value in variables.items() if isinstance(value, dict) or name in (*TABLES, "dcline")]
    elif program.outputs[0] in variables:
        names = [name for name in program.outputs if name in variables]
    else:
        raise InputError(f"the function returns {program.outputs[0][:40]}, which it never sets")
    return _case_among({name: variables[name] for name in names})


def _saved_variables(content: bytes) -> Structure:
    loader = _LOADERS.get(content[124:128])
    if loader is None:
        raise InputError("this is a MATLAB v4 file, plain HDF5 or one of Octave's own formats; save the case with -v7")
    try:
        return loader(content, FIELDS)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"the MAT-file is damaged or cut short ({error})") from error


def _case_among(variables: Structure) -> Structure:
    """The structure `mpc`, or else the one structure with a table in it, or else the variables, as in version 1."""
    holders = [name for name, value in variables.items() if isinstance(value, dict) and value.keys() & TABLES]
    if "mpc" in holders:
        return variables["mpc"]
    if len(holders) > 1:
        raise InputError(f"there are several cases, such as {holders[0]!r} and {holders[1]!r}; name one of them mpc")
    return variables[holders[0]] if holders else {"version": "1"} | variables


def _table(name: str, value: Any, budget: Budget) -> Any:
    is_array = isinstance(value, np.ndarray | sparse.coo_array) and not is_cell(value)
    if not is_array or value.ndim != 2 or np.iscomplexobj(value):
        raise InputError(f"{name} is not a matrix of real numbers")
    with np.errstate(invalid="ignore"):
        return matrix(value, budget).astype(float)


def _as_version_2(case: Structure) -> Structure:
    """A solved case of version 1 has four flows in the columns where version 2 has its limits on angles."""
    is_version_1 = isinstance(version := case.get("version"), str) and version == "1" and case["gen"].shape[1] < 21
    if is_version_1 and case["branch"].shape[1] >= 15:
        return case | {"version": "2", "gen": case["gen"][:, :10], "branch": case["branch"][:, :11]}
    return case
