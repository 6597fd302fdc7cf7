"""Build every Cython kernel. SMCP_BOUNDS_CHECKS=1 compiles them with index checks."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("SMCP_BOUNDS_CHECKS") == "1"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv", "-Wno-psabi"]


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["chompack/_kernels", source.parent.as_posix()],
        depends=[header.as_posix() for header in source.parent.glob("*.h")],
        extra_compile_args=FLAGS,
    )


if __name__ == "__main__":
    sources = sorted(path for package in ("chompack", "smcp") for path in Path(package).rglob("*.pyx"))
    setup(
        ext_modules=cythonize([extension(path) for path in sources], build_dir="build", compiler_directives=DIRECTIVES),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
