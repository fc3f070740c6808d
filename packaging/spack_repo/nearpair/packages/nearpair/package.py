from pathlib import Path
from typing import List  # Spack runs on Python 3.6 too

from spack.package import depends_on, extends, requires, variant, version
from spack_repo.builtin.build_systems.cmake import CMakePackage


class Nearpair(CMakePackage):  # type: ignore[misc]
    """The exact closest pair of a huge, changing point set: a C library, a Python module, and an
    MPI and OpenMP program."""

    # The source is the clone that holds this recipe.
    git = Path(__file__).resolve().parents[5].as_uri()

    version("main", branch="main")

    variant("program", default=True, description="Build the program, which needs MPI and HDF5")
    variant("fits", default=True, when="+program", description="Read FITS tables")
    variant("python", default=False, description="Install the Python module")

    requires("platform=linux", msg="nearpair runs on Linux only")

    depends_on("c", type="build")
    depends_on("cmake@3.18:", type="build")

    depends_on("mpi", when="+program")
    depends_on("hdf5@1.10.5:", when="+program")
    depends_on("zlib-api", when="+program")
    depends_on("cfitsio", when="+fits")
    depends_on("pkgconfig", type="build", when="+fits")

    extends("python", when="+python")
    depends_on("python@3.9:", type=("build", "run"), when="+python")
    depends_on("py-numpy@1.21:", type="run", when="+python")

    def cmake_args(self) -> List[str]:
        spec = self.spec
        python_folder = spec["python"].package.platlib if spec.satisfies("+python") else ""
        arguments = [
            self.define("BUILD_TESTING", False),
            self.define_from_variant("NEARPAIR_PROGRAM", "program"),
            self.define("NEARPAIR_FITS", spec.satisfies("+fits")),
            self.define("NEARPAIR_PYTHON_FOLDER", python_folder),
        ]
        if spec.satisfies("+program"):
            arguments += [
                self.define("MPI_C_COMPILER", spec["mpi"].mpicc),
                self.define("HDF5_PREFER_PARALLEL", spec["hdf5"].satisfies("+mpi")),
            ]
        return arguments
