"""Record what a release promises: its names, its manual's examples, and files and pickles that it wrote.

    PYTHONPATH=RELEASE python tests/released/record.py

RELEASE is a built checkout of the release. The record goes into a folder here that is named after its version, and is
never edited afterwards. Use the oldest NumPy and SciPy that the release allows, as newer ones read their pickles.
This script is for the latest release: extend it to all that a new one can write and pickle.
"""

import inspect
import io
import json
import pickle
import re
from collections.abc import Mapping
from contextlib import chdir, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import cvxopt
import numpy as np
from scipy import sparse

import chompack
import sdplib
import smcp
from smcp.cli import main

MODULES = ("smcp", "smcp.generators", "smcp.models", "smcp.plots", "smcp.solvers", "chompack", "sdplib")
OTHER_NAMES = ("smcp:CvxpySolver", "smcp.builders:cone_program")
NEVER_CALLED = ("Cholesky", "Classifier", "Entry", "Error", "Problem", "Result", "Scaling", "Solution", "Status")
FAMILIES = "band block-arrow matrix-norm overlap pattern max-cut torus sensor-network power-flow"
COMMANDS = (
    *("smcp", "smcp solve", "smcp info", "smcp check", "smcp convert"),
    *(f"smcp generate {family}" for family in FAMILIES.split()),
    *("sdplib list", "sdplib download", "sdplib path"),
)
# Beside the torus: each problem file, with the name of a solution of it.
SOLVED = {
    "cones.cbf": "cones_cbf.sol",
    "symmetric.mat": "symmetric_mat.sol",
    "standard.cbf": "standard_cbf.sol",
    "hermitian.dat-c": "hermitian.sol",
    "hermitian.mat": "hermitian_mat.sol",
    "torus.cbf.gz": "torus_cbf.sol",
    "torus.mat.bz2": "torus_mat.sol",
    "torus.dat-s.xz": "torus.sol.gz",
    "unbounded.cbf": "ray.sol",
}
WRITERS = (
    "smcp generate torus --rows 3 --columns 4 --output torus.dat-s",
    "smcp solve torus.dat-s --quiet --method chordal --no-merge --output full.sol",
    "smcp solve torus.dat-s --quiet --method chordal --no-merge --output partial.sol --completion none",
    "smcp solve infeasible.dat-s --quiet --output certificate.sol",
    *(f"smcp convert torus.dat-s {file}" for file in SOLVED if file.startswith("torus")),
    *(f"smcp solve {file} --quiet --output {solution}" for file, solution in SOLVED.items()),
)
REPORTERS = (
    "smcp solve torus.dat-s --quiet --json",
    "smcp info torus.dat-s --method chordal --json",
    "smcp info torus.dat-s --method conversion --json",
    "smcp check torus.dat-s full.sol --json",
    "smcp check torus.dat-s partial.sol --json",
    "smcp check infeasible.dat-s certificate.sol --json",
    "smcp solve cones.cbf --quiet --json",
    "smcp info cones.cbf --json",
    "smcp info hermitian.dat-c --json",
    *(f"smcp check {file} {solution} --json" for file, solution in SOLVED.items()),
)
TWO_BUSES = {
    "baseMVA": 100,
    "bus": [[1, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9], [2, 1, 50, 10, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9]],
    "gen": [[1, 0, 0, 100, -100, 1, 100, 1, 200, 0]],
    "branch": [[1, 2, 0.01, 0.1, 0, 100, 0, 0, 0, 0, 1]],
    "gencost": [[2, 0, 0, 2, 20, 0]],
}
LASTING = re.compile(  # the manual says that the other keys of a plan may change
    r"(?!plan/).*|plan/(presolve|method|kkt|kkt_fallback|kkt_options(/\w+/(seconds|memory_bytes))?|memory_bytes"
    r"|conversion(/chosen|/ordering|/memory_bytes)?|scalar_blocks|\w+_blocks/(count|largest|order|ordering))"
)


def parameters(function):
    """The name, the kind and the default, or None, of each parameter."""
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def output(command):
    program, *arguments = command.split()
    with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
        (main if program == "smcp" else import_module("sdplib.cli").main)(arguments)
    return text.getvalue()


def flags(command):
    """Each flag, and each flag with each of its choices."""
    found = re.findall(r"(?:^  |, )(--?[a-z][\w-]*)(?: \{(.*?)\})?", output(f"{command} --help"), re.MULTILINE)
    return sorted({f"{flag} {choice}".strip() for flag, choices in found for choice in ["", *choices.split(",")]})


def keys(report):
    """The keys at every level, as paths."""
    inner = {key: keys(value) for key, value in report.items() if isinstance(value, Mapping)}
    return [*report, *(f"{key}/{path}" for key, paths in inner.items() for path in paths)]


def raised(task):
    try:
        task()
    except Exception as error:
        return error


def problems_to_write():
    """Small problems that between them have every cone, by the names of their files."""

    def in_cones(identity, dims):
        """Minimise a cost that is inside the dual cone, near a point inside the cone, with one equality."""
        rng = np.random.default_rng(0)
        G = rng.integers(-2, 3, (len(identity), 4)).astype(float)
        G[5] = G[6]  # the block is symmetric
        dual = np.array(identity, float)
        dual[8:9] = -1  # an exponential cone's first row
        return smcp.builders.cone_program(-G.T @ dual, G, identity, dims, np.ones((1, 4)), [0.25])

    symmetric = [1, 2, 0, 1, 2, 0, 0, 2]
    dims = {"l": 1, "q": [3], "s": [2]}
    C = np.array([[2, 1j, 0], [-1j, 3, 1 - 1j], [0, 1 + 1j, 4]])
    hermitian = smcp.standard_form(
        [C, np.array([1.0])], [[np.eye(3), np.array([1.0])], [np.diag([1, 0, 0]), None]], [2, 1]
    )
    return {
        "cones.cbf": in_cones([*symmetric, 0, 1, 3, 2, 2, 0], dims | {"ep": 1, "p": [0.3]}),
        "symmetric.mat": in_cones(symmetric, dims),
        "standard.cbf": smcp.generators.band(5, 2, 1),
        "hermitian.dat-c": hermitian,
        "hermitian.mat": hermitian,
        "unbounded.cbf": smcp.builders.cone_program([-1], [[0], [0], [-1]], [1, 1, 0], {"ep": 1}),
    }


def chordal_objects(tree):
    matrix = chompack.ChordalMatrix(tree, 3 * np.eye(5) + np.eye(5, k=1) + np.eye(5, k=-1))
    return {"ChordalMatrix": matrix, "Cholesky": matrix.cholesky(), "Hessian": chompack.Hessian(matrix.cholesky())}


def classic_objects():
    A = sparse.csc_array([[4.0, 0, 0, 0], [1, 4, 0, 0], [0, 1, 4, 0], [1, 0, 1, 4]])
    symbolic, of_cvxopt = (
        chompack.symbolic(A, p=chompack.amd),
        chompack.symbolic(cvxopt.sparse(cvxopt.matrix(A.toarray()))),
    )
    factor = chompack.cspmatrix(symbolic) + A
    chompack.cholesky(factor)
    band = smcp.band_SDP(6, 2, 1)
    return {
        "SDP": smcp.SDP("torus.dat-s"),
        "band_SDP": band,
        "mtxnorm_SDP": smcp.mtxnorm_SDP(3, 2, 2),
        "report of solve_feas": band.solve_feas(),
        "report of solve_esd": band.solve_esd(),
        "report of conelp": smcp.solvers.conelp(np.ones(2), -np.eye(2), -np.ones(2)),
        "symbolic": symbolic,
        "cspmatrix": chompack.cspmatrix(symbolic) + A,
        "cspmatrix factor": factor,
        "cspmatrix of cvxopt": chompack.cspmatrix(of_cvxopt) + A,
    }


def model_results():
    models, rng = smcp.models, np.random.default_rng(0)
    X = rng.normal(size=(9, 2))
    signs = X[:, 0] > 0
    return {
        "l1_approximation": models.l1_approximation(X, X[:, 0] ** 2),
        "lasso": models.lasso(X, X[:, 0]),
        "svm": models.svm(X, signs),
        "multiclass_svm": models.multiclass_svm(X, list("abcabcabc")),
        "robust_svm": models.robust_svm(X, signs, [np.eye(2) / 10]),
        "bounded_sdp": models.bounded_sdp(np.diag([3.0, 1, 2]), [np.eye(3)], [2]),
        "nuclear_norm_approximation": models.nuclear_norm_approximation([np.eye(2)], X[:2]),
        "bounded_socp": models.bounded_socp([1, 0, 0], [[0, 1, 1]], [7], cones=[3], upper=[np.inf, 3, np.inf]),
        "norm_penalised_lp": models.norm_penalised_lp([0, 0, 5], [[1, 1, 1]], [2]),
        "enclosing_ellipsoid": models.enclosing_ellipsoid(X),
        "d_optimal_design": models.d_optimal_design(X),
        "min_max_eigenvalue": models.min_max_eigenvalue([[3, 1], [1, 1]], [np.diag([1, -1])]),
        "qcqp": models.qcqp(None, [3, 4], [(np.eye(2), [0, 0], -0.5)]),
        "common_lyapunov": models.common_lyapunov([[[-1, 1], [0, -1]]]),
        "max_cut": models.max_cut(1 - np.eye(3)),
        "lovasz_theta": models.lovasz_theta(np.eye(4, k=1) + np.eye(4, k=-1)),
        "power_flow": models.power_flow(TWO_BUSES),
        "sos_lower_bound": models.sos_lower_bound({(4, 0): 1, (0, 4): 1, (1, 1): -4}),
    }


def samples():
    """An object of every public kind that could be pickled, by name. The folder must hold the recorded files."""
    G, h, dims = -np.eye(8), np.r_[-1.0, 0, 3, 4, 0, 1, 1, 0], {"l": 1, "q": [3], "s": [2]}
    cost, equalities = np.r_[1.0, 2, 0, 0, 1, 0, 0, 1], (np.eye(8)[[2, 3, 5, 6]], np.zeros(4))
    problems = {
        "file": smcp.read("torus.dat-s"),
        "standard form": smcp.generators.band(8, 3, 1),
        "cone program": smcp.builders.cone_program(cost, G, h, dims, *equalities, np.eye(8)),
        "every cone": smcp.read("cones.cbf"),
        "Hermitian": smcp.read("hermitian.dat-c"),
        "MAT-file": smcp.read("symmetric.mat"),
    }
    history, tree = [], chompack.CliqueTree(np.eye(5, k=1) + np.eye(5, k=4))
    results = {name: smcp.solve(problem, callback=history.append) for name, problem in problems.items()}
    results["certificate"] = smcp.solve(smcp.read("infeasible.dat-s"))
    for method in ("conversion", "low-rank", "splitting", "barrier"):
        results[method] = smcp.solve(problems["file"], method=method)
    results["extended"] = smcp.solve(problems["standard form"], precision="extended")
    return {
        **{f"Problem: {name}": problem for name, problem in problems.items()},
        **{f"Result: {name}": result for name, result in results.items()},
        **classic_objects(),
        **model_results(),
        **chordal_objects(tree),
        "Progress": history[1],
        "Status": smcp.Status.OPTIMAL,
        "Scaling": smcp.Scaling.at([1, 3, 1, 2], [2, 2, 0, 1], {"l": 1, "q": [3]}),
        "CvxpySolver": smcp.CvxpySolver(tol=1e-8),
        "InputError": raised(lambda: smcp.solve(None)),
        "CliqueTree": tree,
        "Statistics": tree.statistics,
        "MergeCosts": chompack.MergeCosts(call=7),
        "NotPositiveDefiniteError": raised((-chompack.ChordalMatrix.identity(tree)).cholesky),
        "Entry": sdplib.entry("truss1"),
        "SdplibError": raised(lambda: sdplib.entry("none")),
    }


def plain(value):
    if isinstance(value, cvxopt.spmatrix):
        value = cvxopt.matrix(value)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    array = value.toarray() if sparse.issparse(value) else np.asarray(value)
    if np.iscomplexobj(array):
        return [array.real.tolist(), array.imag.tolist()]
    return None if array.dtype == object else array.tolist()


def behaviour(thing):
    """What the object does, beyond its attributes."""
    match thing:
        case smcp.Problem():
            return smcp.solve(thing).primal_objective
        case smcp.SDP():
            return thing.solve_esd()["primal objective"]
        case smcp.Result():
            return thing.completion()
        case smcp.Scaling():
            return thing.hessian(np.ones(4))
        case smcp.CvxpySolver():
            return thing == smcp.CvxpySolver(tol=1e-8)
        case smcp.models.Classifier():
            return thing.predict(np.eye(2))
        case chompack.CliqueTree():
            return [thing.cliques(), chompack.ChordalMatrix(thing, 2 * np.eye(5)).cholesky().logdet()]
        case chompack.ChordalMatrix():
            return [thing.to_scipy(), thing.cholesky().logdet()]
        case chompack.Cholesky():
            return thing.solve(np.arange(5.0))
        case chompack.Hessian():
            return thing.apply(np.arange(12.0))  # packed, on the five-cycle and its two chords
        case chompack.symbolic():
            return thing.cliques()
        case chompack.cspmatrix():
            return (2 * thing).spmatrix()
        case Mapping():
            return thing
        case Exception():
            return thing.args
        case smcp.Status():
            return thing is smcp.Status.OPTIMAL


def members(thing):
    """The public attributes, less those of foreign base classes. A `Problem` has none, and the plug-in CVXPY's."""
    kind = thing if inspect.isclass(thing) else type(thing)
    foreign = {name for base in kind.__mro__ if not base.__module__.startswith(MODULES) for name in dir(base)}
    names = [] if kind in (smcp.Problem, smcp.CvxpySolver) else dir(thing)
    return [name for name in names if not name.startswith("_") and name not in foreign]


def public_names():
    """Each name, with its parameters if a program may call it."""
    paths = [*(f"{module}:{name}" for module in MODULES for name in import_module(module).__all__), *OTHER_NAMES]
    classes = [path for path in paths if inspect.isclass(resolve_name(path))]
    paths += [f"{path}.{name}" for path in classes for name in members(resolve_name(path))]
    called = [path for path in paths if callable(resolve_name(path)) and not path.endswith(NEVER_CALLED)]
    return {path: parameters(resolve_name(path)) if path in called else None for path in sorted(paths)}


def examples(pages, scripts):
    """The blocks that tests/test_docs.py runs, under a heading for each page."""
    blocks = {page.name: re.findall(r"(?ms)^```(?:python|sh)\n.*?^```\n", page.read_text("utf-8")) for page in pages}
    blocks |= {script.name: [f"```python\n{script.read_text('utf-8')}```\n"] for script in scripts}
    return "\n".join(f"## Page {name}\n\n" + "\n".join(found) for name, found in blocks.items() if found)


def outcome(file, start=None):
    result = smcp.solve(smcp.read(file), start=start)
    return {"status": result.status, "objective": result.primal_objective}


def write_json(name, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    Path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(release):
    pages = [release / "README.md", *sorted(release.glob("docs/*.md"))]
    Path("manual.md").write_text(examples(pages, sorted(release.glob("examples/*.py"))), "utf-8")
    write_json("names.json", public_names())
    write_json("flags.json", {command: flags(command) for command in COMMANDS})

    smcp.write(smcp.lmi([1], [[1, 0], [0, 1]], [[[1, 1], [1, -1]]]), "infeasible.dat-s", comment="no x fits")
    for file, problem in problems_to_write().items():
        smcp.write(problem, file)
    for command in WRITERS:
        output(command)
    reports = {command: json.loads(output(command)) for command in REPORTERS}
    write_json("keys.json", {command: list(filter(LASTING.fullmatch, keys(reports[command]))) for command in reports})
    write_json("verdicts.json", {command: report for command, report in reports.items() if "verdict" in report})
    write_json("optima.json", {file: outcome(file) for file in SOLVED})

    things, values = samples(), {}
    unread = {name: pickle.dumps(thing, 4) for name, thing in things.items()}
    for name, thing in things.items():
        attributes = {key: getattr(thing, key) for key in members(thing)}
        attributes = {key: plain(value) for key, value in attributes.items() if not callable(value)}
        values[name] = {"class": type(thing).__name__, "attributes": attributes, "behaviour": plain(behaviour(thing))}
    write_json("values.json", values)
    # Reading an attribute may cache it, and it is then pickled too.
    Path("objects.pickle").write_bytes(pickle.dumps({n: (unread[n], pickle.dumps(t, 4)) for n, t in things.items()}, 4))


if __name__ == "__main__":
    folder = Path(__file__).resolve().with_name(smcp.__version__)
    folder.mkdir()
    release = Path(smcp.__file__).resolve().parents[1]
    with chdir(folder):
        record(release)
