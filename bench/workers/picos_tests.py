"""Run the tests of PICOS's source distribution on one solver, and print each one's outcome as JSON.

picos_tests.py FOLDER SOLVER
"""

import json
import sys
import unittest
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from importlib import import_module


def cases(suite: unittest.TestSuite) -> Iterator[unittest.TestCase]:
    for member in suite:
        if isinstance(member, unittest.TestSuite):
            yield from cases(member)
        else:
            yield member


def outcome(case: unittest.TestCase) -> dict[str, str]:
    result = unittest.TestResult()
    case.run(result)
    name = case.id().removeprefix("tests.ptest_")
    if faults := result.errors + result.failures:
        return {"test": name, "outcome": "failed", "cause": faults[0][1].strip().splitlines()[-1]}
    if result.skipped:
        return {"test": name, "outcome": "skipped", "cause": result.skipped[0][1]}
    return {"test": name, "outcome": "passed", "cause": ""}


def main(folder: str, solver: str) -> None:
    sys.path.insert(0, folder)  # so that the tests run on the PICOS that they came with
    import_module("smcp.picos")
    warnings.simplefilter("ignore")
    with redirect_stdout(sys.stderr):
        suite = import_module("tests.ptest").makeTestSuite(solvers=[solver])
        outcomes = [outcome(case) for case in cases(suite)]
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main(*sys.argv[1:])
