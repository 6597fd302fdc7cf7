"""Which problems, and each as the `smcp.Problem` that the driver receives."""

import pickle
import runpy
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import numpy as np

import smcp
from bench.instances import Cache, Instance, band, generated, named
from bench.options import HERE, Options
from bench.programs import reading

Sizes = dict[str, tuple[int, ...]]  # of each model
Files = dict[str, tuple[str, ...]]  # of each folder

# The functions of two files in the folder `cases`, beside the data.
CASES: dict[str, Sizes] = {
    "families": {
        "lipschitz": (12, 20, 30),
        "gain_scheduling": (10, 15, 20),
        "output_feedback": (16, 24, 32),
        "diamond_norm": (4, 5, 6),
        "trades": (300, 3000, 10_000),
        "small_blocks": (3000, 10_000, 20_000),
        "symmetric_extension": (1, 2),
        "communities": (100, 160, 240),
        "assignment": (5, 6, 7),
    },
    "models": {
        "nearest_correlation": (150, 250, 400),
        "k_means": (60, 80, 120),
        "sparse_pca": (60, 100, 140),
        "matrix_completion": (60, 100, 140),
        "robust_pca": (60, 70, 80),
        "graphical_lasso": (30, 45, 60),
        "experiment_design": (20, 30, 40),
        "logistic_regression": (80, 120, 180),
        "maximum_entropy": (2000, 3000, 5000),
    },
}
LONG_CASES: dict[str, Sizes] = {"families": {"gain_scheduling": (30,), "symmetric_extension": (3,)}}
# Those of fields.py. Nothing is tuned on the ones that are kept aside.
FIELDS: Sizes = {"filter_design": (100, 150, 220), "state_discrimination": (32, 40, 48), "truss_topology": (15, 25, 40)}
ASIDE: Sizes = {"unfolding": (100, 150, 220), "robust_portfolio": (40, 60, 90), "barycentre": (15, 22, 30)}
FILES: Files = {
    "sdplib": ("arch8", "control5", "gpp250-1", "maxG11", "mcp500-3", "qap9", "theta4", "truss8"),
    "paper": ("band_n500_m200_w3", "mtxnorm_p400_q10_r100", "rs200"),
    "wild": ("kocvara_mater-2", "kocvara_trto3"),
    "cones": ("dimacs_copo14", "dimacs_hamming_7_5_6"),
    "mittelmann": ("hamming_8_3_4", "theta102", "vibra2"),
    "ill-posed": ("hornD5", "wei_wagner_P7"),
    "cbf": ("expdesign_D_32_16", "LogExpCR-n100-m400"),
    "complex": ("dianorm_04", "qsd_050", "qsf_040"),
    "poses": ("intel",),
    "programs/qp": ("CONT-101",),
    "programs/lp": ("degen3",),
    "programs/cbf": ("nql90",),
}
LONG_FILES: Files = {"mittelmann": ("e_moment_quadknap", "rose13", "taha1c", "theta_1dc.512")}
# Data that is no conic problem until a model has made it one: its name, its file and its family.
MODELLED = (
    ("graphs/G1", "graphs/G1.txt", "gset"),
    ("power/case118", "power/pglib_opf_case118_ieee.m", "power_flow"),
    ("covariance/ER", "covariance/ER.mat", "covariance"),
)
GENES = 50  # of the covariance matrix


def instances(options: Options) -> list[Instance]:
    """The long ones need `--patient`. Those kept aside need a pattern that begins with "aside/"."""
    if options.quick:
        return [band(24, 6, 2), generated("max_cut", n=20)]
    found = _files(options, FILES)
    if options.patient:
        found += _files(options, LONG_FILES)
    has_cvxpy = find_spec("cvxpy") is not None
    for name, file, family in MODELLED:
        if (options.data / file).is_file() and (has_cvxpy or family != "covariance"):
            found.append(Instance(name, None, {"family": family, "file": str(options.data / file)}))
    if not has_cvxpy:
        return found
    for name, sizes in (*CASES.items(), *(LONG_CASES.items() if options.patient else ())):
        if _case_file(options, name).is_file():
            found += _models(name, _case_file(options, name), sizes)
    found += _models("fields", HERE / "regret" / "fields.py", FIELDS)
    if any(glob.startswith("aside/") for glob in options.problems):
        found += _models("aside", HERE / "regret" / "fields.py", ASIDE)
    return found


def omissions(options: Options) -> list[str]:
    """Why some models are left out, as notes for a report."""
    if options.quick:
        return []
    if not find_spec("cvxpy"):
        return ["The CVXPY models are left out, as CVXPY is not installed."]
    absent = [name for name in CASES if not _case_file(options, name).is_file()]
    return [f"`{name}/*` is left out, as there is no `cases/{name}.py` beside the data folder." for name in absent]


def pickled(instance: Instance, cache: Cache) -> Path:
    """So that a model is compiled once, and outside the process that is measured."""
    return cache.file(instance, ".pickle", lambda path: path.write_bytes(pickle.dumps(built(instance))))


def built(instance: Instance) -> smcp.Problem:
    match instance.recipe:
        case {"model": model, "size": size, "file": file}:
            stated = runpy.run_path(file)[model](size)
            return _received(partial(stated.solve, solver=smcp.CvxpySolver()))
        case {"family": "power_flow", "file": file}:
            return _received(partial(smcp.models.power_flow, file))
        case {"family": "covariance", "file": file}:
            return _received(partial(_select_covariance, file))
    if instance.source and instance.collection == "programs":
        return reading.problem(instance.source)
    return instance.problem()


def _case_file(options: Options, name: str) -> Path:
    return options.data.parent / "cases" / f"{name}.py"


def _files(options: Options, names: Files) -> list[Instance]:
    found = []
    for folder, labels in names.items():
        within = folder.partition("/")[2]
        found += named(options, folder, [f"{within}/{label}" if within else label for label in labels])
    return found


def _models(collection: str, file: Path, sizes: Sizes) -> list[Instance]:
    return [
        Instance(f"{collection}/{model}_{size}", None, {"model": model, "size": size, "file": str(file)})
        for model in sizes
        for size in sizes[model]
    ]


def _select_covariance(file: str) -> None:
    import cvxpy as cp
    from scipy.io import loadmat

    S = np.asarray(loadmat(file)["S"])[:GENES, :GENES]
    K = cp.Variable(S.shape, symmetric=True)
    loss = cp.sum(cp.multiply(S, K)) - cp.log_det(K) + 0.5 * cp.sum(cp.abs(K))
    cp.Problem(cp.Minimize(loss)).solve(solver=smcp.CvxpySolver())


class _Arrived(Exception):
    """Carries a problem out of the driver."""


def _received(solve: Callable[[], object]) -> smcp.Problem:
    """The first problem that the call hands to the driver, which does not get to solve it."""

    def intercept(problem: smcp.Problem) -> None:
        raise _Arrived(problem)

    try:
        with mock.patch("smcp.driver.solve.check_is_problem", intercept):
            solve()
    except _Arrived as arrival:
        return arrival.args[0]
    raise RuntimeError("the model did not reach the driver")
