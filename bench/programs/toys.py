"""One tiny program in each of the collections' layouts, for `--quick`."""

from pathlib import Path

import numpy as np
from scipy import io, sparse

# Minimise t + u subject to t >= exp(1) and u >= |(3, 4)|.
CONES = """VER
3
OBJSENSE
MIN
VAR
2 1
F 2
CON
6 2
EXP 3
Q 3
OBJACOORD
2
0 1
1 1
ACOORD
2
0 0 1
3 1 1
BCOORD
4
1 1
2 1
4 3
5 4
"""


def write(folder: Path) -> None:
    """Their minima are 2.5 (`qp`), 4 (`lp`) and e + 5 (`cbf`)."""
    for name in ("qp", "lp", "infeasible", "cbf"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    identity = sparse.csc_array(np.eye(2))
    quadratic = {"P": identity, "q": [0, 0], "r": 7, "A": identity, "l": [1, 2], "u": [1, 1e20]}
    linear = {"c": [1, 2], "A": sparse.csc_array([[1.0, 1.0]]), "b": 3, "lo": [0, 0], "hi": [2, 1e20]}
    io.savemat(folder / "qp" / "nearest.mat", quadratic)
    io.savemat(folder / "lp" / "blend.mat", linear)
    io.savemat(folder / "infeasible" / "shortage.mat", {"Problem": linear | {"hi": [1, 1]}})
    (folder / "cbf" / "norm.cbf").write_text(CONES)
