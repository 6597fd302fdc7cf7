"""Build every Cython kernel. docs/building.md describes the variables SMCP_* that are read here."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("SMCP_BOUNDS_CHECKS") == "1"
MACROS = [("SMCP_PLAIN_C", "1")] if os.environ.get("SMCP_PLAIN_C") == "1" else []
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}
MSVC_FLAGS = ["/std:c11", "/fp:precise", "/D_USE_MATH_DEFINES"]
GCC_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv", "-Wno-psabi"]
FOLDERS = [Path("chompack/_kernels"), *sorted(Path("smcp").rglob("_kernels"))]
JOBS = int(os.environ.get("SMCP_BUILD_JOBS") or os.cpu_count() or 1)

# Cython's memoryview support is larger than most kernels, so it is generated once, as a module that all share.
MEMORYVIEWS = Path("chompack/_kernels/memoryviews.c")


class BuildKernels(build_ext):
    """Translate to C only for a build, so that an sdist holds the Cython sources and costs no translation."""

    def run(self) -> None:
        translated = cythonize(
            self.extensions,
            build_dir="build/checked" if CHECKED else "build/unchecked",
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=module_name(MEMORYVIEWS),
            nthreads=JOBS,
        )
        sources = {module.name: module.sources for module in translated}
        for module in self.extensions:
            module.sources = sources[module.name]
        self.parallel = JOBS
        super().run()

    def build_extension(self, module: Extension) -> None:
        module.extra_compile_args = MSVC_FLAGS if self.compiler.compiler_type == "msvc" else GCC_FLAGS
        super().build_extension(module)


def module_name(source: Path) -> str:
    return ".".join(source.with_suffix("").parts)


def kernel_files(pattern: str) -> list[Path]:
    return [path for folder in FOLDERS for path in sorted(folder.glob(pattern))]


def extension(source: Path) -> Extension:
    return Extension(
        module_name(source),
        [source.as_posix()],
        include_dirs=[folder.as_posix() for folder in FOLDERS],
        depends=[header.as_posix() for header in kernel_files("*.h")],
        define_macros=MACROS,
    )


if __name__ == "__main__":
    setup(
        ext_modules=[extension(source) for source in (MEMORYVIEWS, *kernel_files("*.pyx"))],
        cmdclass={"build_ext": BuildKernels},
    )
