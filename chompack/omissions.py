"""The names of PyPI's chompack that are left out on purpose, and what to use in their place."""

ADVICE = {
    "chompack.convert_block": "chompack.convert_conelp",
    "chompack.pfcholesky": "chompack.Cholesky.solve and the Woodbury formula",
    "chompack.pybase": "the names at the top of chompack, and chompack.to_networkx for plot",
    "chompack.spmatrix": "cvxopt.spmatrix",
    "symbolic.memory": "chompack.CliqueTree.statistics",
}


def explained(name: str) -> str:
    return f"{name} is left out of smcp-chordal: use {ADVICE[name]}"


class Finder:
    """For the end of `sys.meta_path`. An import statement drops an AttributeError's message, and then asks here."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name.startswith("chompack.") and name in ADVICE:
            raise ModuleNotFoundError(explained(name))
