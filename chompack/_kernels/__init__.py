"""Compiled kernels. They trust their arguments: the layers above check them."""

from importlib.util import find_spec

if find_spec(f"{__name__}.memoryviews") is None:
    raise ImportError(
        f"the kernels in {__path__[0]} are not compiled for this Python. If you have installed the package, start "
        "Python outside its source folder; to work in that folder, run scripts/setup or `pip install -e .`"
    )
