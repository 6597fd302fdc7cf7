import inspect
import subprocess
import sys
import weakref

import numpy as np
import pytest

import smcp
from smcp.errors import OutOfMemoryError, explains_memory

SCRIPT = """
import resource, sys
import numpy as np
import smcp
from smcp import builders, generators, models

def huge(*shape):
    return np.broadcast_to(1.0, shape)

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 50_000_000, resource.getrlimit(resource.RLIMIT_AS)[1]))
for call in sys.argv[1:]:
    try:
        eval(call)
    except smcp.InputError as error:
        print(isinstance(error, MemoryError), error)
"""
TOO_LARGE = {
    "standard_form": "builders.standard_form(huge(9000, 9000), [huge(9000, 9000)], [1])",
    "cone_program": "builders.cone_program(huge(9000), huge(9000, 9000), huge(9000))",
    "parse_dims": "builders.parse_dims({'ep': 10**9}, 3 * 10**9)",
    "band": "generators.band(1_000_000, 20, 5)",
    "lasso": "models.lasso(huge(9000, 9000), huge(9000))",
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_under_a_real_limit_the_error_names_the_function_and_a_remedy():
    command = [sys.executable, "-P", "-c", SCRIPT, *TOO_LARGE.values()]
    lines = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout.splitlines()
    for name, line in zip(TOO_LARGE, lines, strict=True):
        assert line.startswith(f"True {name} ran out of memory")
        assert line.endswith("or allow more memory")


@pytest.mark.parametrize("package", [smcp.builders, smcp.generators, smcp.models])
def test_every_function_that_makes_a_problem_is_guarded(package):
    guard = explains_memory("")(len).__code__
    members = [getattr(package, name) for name in package.__all__]
    assert [each for each in members if inspect.isfunction(each) and each.__code__ is not guard] == []


def test_the_error_keeps_no_array_of_the_failed_call():
    held = []

    @explains_memory("ask for less")
    def build():
        array = np.zeros(3)
        held.append(weakref.ref(array))
        raise MemoryError

    with pytest.raises(OutOfMemoryError) as caught:
        build()
    assert str(caught.value) == "build ran out of memory: ask for less, or allow more memory"
    assert held[0]() is None
