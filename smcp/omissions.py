"""The names of PyPI's smcp that are left out on purpose, and what to use in their place."""

ADVICE = {
    "smcp.analysis": "`smcp info --plot` or smcp.plots",
    "smcp.base": "the names at the top of smcp, such as smcp.SDP, and smcp.generators.pattern for rand_SDP",
    "smcp.misc": "smcp.read and smcp.write",
    "smcp.matrix": "cvxopt.matrix",
    "smcp.sparse": "cvxopt.sparse",
    "smcp.spmatrix": "cvxopt.spmatrix",
    "SDP.save": "write_sdpa(compress=True)",
    "SDP.solve_cvxopt": 'smcp.solve(P.problem, method="symmetric")',
}


def explained(name: str) -> str:
    return f"{name} is left out of smcp-chordal: use {ADVICE[name]}"


class Finder:
    """For the end of `sys.meta_path`. An import statement drops an AttributeError's message, and then asks here."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name.startswith("smcp.") and name in ADVICE:
            raise ModuleNotFoundError(explained(name))
