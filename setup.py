"""Builds the library into the Python package, with a C compiler alone.

The flags are those of the CMake build, and tests/project/test_pip.py checks that they stay so.
"""
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

# These have type hints in some releases only, so they are taken as untyped in all.
setuptools: Any = import_module("setuptools")
errors: Any = import_module("setuptools.errors")
build_ext: Any = import_module("setuptools.command.build_ext").build_ext
bdist_wheel: Any = import_module(
    "setuptools.command.bdist_wheel"  # from setuptools 70.1
    if find_spec("setuptools.command.bdist_wheel")
    else "wheel.bdist_wheel"
).bdist_wheel

VERSION = re.findall(r"define NEARPAIR_VERSION_\w+ (\d+)", Path("include/nearpair.h").read_text())
SONAME = f"libnearpair.so.{VERSION[0]}"

FLAGS = ["-O3", "-DNDEBUG", "-D_GNU_SOURCE", "-std=c11", "-fPIC", "-fvisibility=hidden", "-fopenmp"]
# Answers are defined without fused multiply-add or reordered sums, whatever flags a site adds.
ARITHMETIC = [
    "-fno-fast-math",
    "-fno-unsafe-math-optimizations",
    "-ffp-contract=off",
    "-fno-math-errno",
]
# With one of these, a compiler may link in code that changes the arithmetic of the whole process.
# Not every one can be undone by a later flag.
STARTUP_FLAGS = re.compile(
    r"-(Ofast|ffast-math|funsafe-math-optimizations|mdaz-ftz|mpc\d+|ffp-model=.*)"
)
AVX2 = ["-mavx2", "-mbmi", "-mbmi2", "-mprfchw", "-mfma"]
X86_KERNELS = [
    ["-DKERNEL_AVX2", *AVX2],
    ["-DKERNEL_AVX512", *AVX2, "-mavx512f", "-mavx512vl", "-mavx512dq", "-mavx512bw"],
]

PROBE = """#include <omp.h>
_Static_assert(sizeof(void *) == 8, "the target is not 64-bit");
int main(void) { return omp_pause_resource_all(omp_pause_soft); }
"""


def words_in(variable: str) -> list[str]:
    words = shlex.split(os.environ.get(variable, ""))
    return [word for word in words if not STARTUP_FLAGS.fullmatch(word)]


def run(command: list[str], hint: str = "") -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise errors.CompileError(f"cannot run {command[0]}: {error.strerror}\n{hint}") from None
    if done.returncode:
        raise errors.CompileError(f"{shlex.join(command)} failed:\n{done.stderr}{hint}")
    return done.stdout


def check_arithmetic(library: Path) -> None:
    """Catches what no list of flags can, such as those that a compiler's wrapper adds."""
    script = (
        "import ctypes, sys\n"
        "try: ctypes.CDLL(sys.argv[1])\n"
        "except OSError: sys.exit()  # it was built for another machine\n"
        "sys.exit(sys.float_info.min / float(len(sys.argv)) == 0)"
    )
    run(
        [sys.executable, "-c", script, str(library.resolve())],
        "The library would make its whole process flush tiny numbers to zero. Build it with a "
        "compiler that adds no flag such as -ffast-math.",
    )


def build_library(sources: list[str], library: Path, scratch: Path, jobs: int) -> None:
    compiler = (words_in("CC") or ["cc"]) + words_in("CPPFLAGS") + words_in("CFLAGS")
    compile_with = [*compiler, *FLAGS, *ARITHMETIC, "-Isrc/lib", "-Iinclude"]
    # At the link too, where -ffast-math would make the whole process flush tiny numbers to zero.
    link_with = [*compiler, *words_in("LDFLAGS"), *FLAGS, *ARITHMETIC]

    (scratch / "probe.c").write_text(PROBE)
    run(
        [*link_with, str(scratch / "probe.c"), "-o", str(scratch / "probe")],
        "nearpair needs a 64-bit C compiler with OpenMP, such as GCC 9 or later, or Clang with "
        "libomp. Install one, or name it in CC.",
    )

    units = [[source] for source in sources]
    if run([*compiler, "-dumpmachine"]).startswith("x86_64"):
        units = [["-mprfchw", source] for source in sources]
        kernels = [source for source in sources if source.endswith("_kernel.c")]
        units += [[*flags, source] for source in kernels for flags in X86_KERNELS]
    objects = [str(scratch / f"{number}.o") for number in range(len(units))]
    commands = [[*compile_with, "-c", *unit, "-o", name] for unit, name in zip(units, objects)]
    with ThreadPoolExecutor(jobs) as pool:
        list(pool.map(run, commands))
    library.parent.mkdir(parents=True, exist_ok=True)
    run([*link_with, "-shared", f"-Wl,-soname,{SONAME}", *objects, "-lm", "-o", str(library)])
    check_arithmetic(library)


class BuildLibrary(build_ext):  # type: ignore[misc]
    """Makes a plain shared library for ctypes, so neither Python's headers nor its flags count."""

    def get_ext_filename(self, name: str) -> str:
        return os.path.join(*name.split(".")[:-1], SONAME)

    def build_extension(self, extension: Any) -> None:
        library = Path(self.get_ext_fullpath(extension.name))
        jobs = self.parallel or len(os.sched_getaffinity(0))
        with TemporaryDirectory() as scratch:
            build_library(extension.sources, library, Path(scratch), jobs)

    def run(self) -> None:
        if sys.platform != "linux":
            raise errors.PlatformError("nearpair runs on Linux only")
        super().run()
        # By now an editable installation has its library among the sources.
        library = Path(self.get_ext_fullpath(self.extensions[0].name))
        library.with_name("library_folder.txt").write_text(".\n")


class WheelForAnyPython(bdist_wheel):  # type: ignore[misc]
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setuptools.setup(
    version=".".join(VERSION),
    packages=setuptools.find_packages("python"),
    package_dir={"": "python"},
    package_data={"nearpair": ["py.typed"]},
    ext_modules=[
        setuptools.Extension("nearpair.libnearpair", sorted(map(str, Path("src/lib").rglob("*.c"))))
    ],
    cmdclass={"build_ext": BuildLibrary, "bdist_wheel": WheelForAnyPython},
    # Apart from CMake's files, which are in build/ too.
    options={"build": {"build_base": "build/pip"}},
)
