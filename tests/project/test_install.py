"""Installs from a clone and from the Debian package, and uses the result as others would."""
import shutil
import sys
from pathlib import Path

import pytest

from helpers import BUILD, ROOT, answers, built_with_mpich, cached, launcher, parse, succeed

OUTSIDE = ROOT / "tests" / "project" / "outside"


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    """A repository with the files as they are now, committed or not."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    folder = tmp_path_factory.mktemp("origin")
    for name in succeed(
        ["git", "-C", ROOT, "ls-files", "-co", "--exclude-standard"]
    ).stdout.splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    succeed(
        [
            "sh",
            "-c",
            "git init -b main && git add -A && git -c user.name=test "
            "-c user.email=test@localhost commit -m test",
        ],
        cwd=folder,
    )
    return folder.as_uri()


@pytest.fixture(scope="module", params=["clone", "package"])
def prefix(request, tmp_path_factory, url):
    folder = tmp_path_factory.mktemp(request.param)
    if request.param == "clone":
        succeed(
            [
                "sh",
                "-ec",
                f"git clone {url} source; cd source; cmake -S . -B build -DBUILD_TESTING=OFF "
                f"-DMPI_C_COMPILER={cached('MPI_C_COMPILER')} "
                "-DCMAKE_BUILD_TYPE=Debug; cmake --build build -j 2;"
                "cmake --install build --prefix ../usr; cd ..; rm -rf source",
            ],
            cwd=folder,
        )
    else:
        succeed(["cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder], cwd=folder)
        package = next(folder.glob("*.deb"))
        depends = succeed(["dpkg-deb", "--field", package, "Depends"]).stdout
        mpi = ("libmpich", "mpich") if built_with_mpich() else ("libopenmpi", "openmpi-bin")
        names = [entry.split()[0] for entry in depends.split(",")]
        assert all(name in depends for name in ("libhdf5", mpi[0], "omp", "zlib"))
        assert [name for name in names if name in ("mpich", "openmpi-bin")] == [mpi[1]]
        succeed(["dpkg-deb", "--extract", package, folder])
    return folder / "usr"


def library_folder(prefix):
    return next(prefix.glob("lib*/**/libnearpair.a")).parent


def test_the_main_job(prefix):
    program = prefix / "bin" / "nearpair"
    succeed([program, "generate", "halos", "--points", "20k", "--dim", "3", "-o", "set.h5"])
    lines = parse(
        succeed(
            [
                launcher(),
                "-n",
                2,
                program,
                "run",
                "set.h5",
                "--batch",
                "5k",
                "--verify",
                "--format",
                "json",
            ]
        ).stdout
    )
    assert len(answers(lines)) == 8 and len(lines[-1]["ranks"]) == 2


def test_the_manual_the_completion_and_the_jobs(prefix):
    assert r"\-\-checkpoint" in (prefix / "share/man/man1/nearpair.1").read_text()
    assert (prefix / "share/nearpair/jobs/submit").stat().st_mode & 0o111
    assert (prefix / "share/nearpair/inputs/paper.plan").exists()
    for typed, offered in (
        ("co", "convert"),
        ("run --work", "--workload"),
        ("run --engine s", "simplified"),
    ):
        assert (
            succeed(
                [
                    "bash",
                    "-c",
                    f". {prefix}/share/bash-completion/completions/nearpair;"
                    f"COMP_WORDS=(nearpair {typed}); COMP_CWORD={len(typed.split())};"
                    f"_nearpair nearpair; echo ${{COMPREPLY[*]}}",
                ]
            ).stdout.strip()
            == offered
        )


def test_the_libraries_export_their_own_names_and_need_no_mpi(prefix):
    shared, static = (
        library_folder(prefix) / "libnearpair.so",
        library_folder(prefix) / "libnearpair.a",
    )
    for command in ["nm", "-D", shared], ["nm", "-g", static]:
        names = [
            line.split()[2]
            for line in succeed([*command, "--defined-only"]).stdout.splitlines()
            if len(line.split()) == 3 and not line.endswith(".var")
        ]
        assert "nearpair_find" in names and all(name.startswith("nearpair_") for name in names)
    header = succeed(["readelf", "-d", shared]).stdout
    assert "[libnearpair.so.1]" in header and "mpi" not in header and "hdf5" not in header


def build_outside(*options):
    succeed(["cmake", "-S", OUTSIDE, "-B", "build", *options])
    succeed(["cmake", "--build", "build", "-j", "2"])
    assert succeed(["build/shared"]).stdout == succeed(["build/static"]).stdout == "5 0 2\n"


def test_find_package(prefix):
    build_outside(f"-DCMAKE_PREFIX_PATH={prefix}")


def test_fetch_content_without_mpi_or_hdf5(url):
    build_outside(
        "-DVIA=FetchContent",
        f"-DURL={url}",
        "-DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON",
        "-DCMAKE_DISABLE_FIND_PACKAGE_HDF5=ON",
    )


def test_the_python_module_goes_where_it_is_told_or_nowhere():
    for folder in "site/python", "":
        options = ["-DNEARPAIR_PROGRAM=OFF", "-DBUILD_TESTING=OFF"]
        succeed(["cmake", "-S", ROOT, "-B", ".", *options, f"-DNEARPAIR_PYTHON_FOLDER={folder}"])
        script = Path("cmake_install.cmake").read_text()
        assert ("py.typed" in script) == ("site/python/nearpair" in script) == bool(folder)


def test_pkg_config_and_the_examples(prefix):
    examples = prefix / "share/nearpair/examples"
    env = {
        "PKG_CONFIG_PATH": str(library_folder(prefix) / "pkgconfig"),
        "PATH": f"{prefix}/bin:/usr/bin:/bin",
        "PYTHONPATH": str(prefix / "lib/python3/dist-packages"),
    }
    flags = succeed(
        ["pkg-config", "--cflags", "--libs", "--static", "nearpair"], env=env
    ).stdout.split()
    succeed(
        [
            "cc",
            "-std=c99",
            "-Wall",
            "-Wextra",
            "-Wconversion",
            "-pedantic",
            "-Werror",
            examples / "simulation.c",
            *flags,
            "-o",
            "simulation",
        ]
    )
    steps = succeed(
        [Path("simulation").resolve()], env={"LD_LIBRARY_PATH": str(library_folder(prefix))}
    ).stdout
    assert len(set(line.split(":")[1] for line in steps.splitlines())) == 5
    clusters = succeed([sys.executable, examples / "clustering.py"], env=env).stdout
    assert [line.split()[0] for line in clusters.splitlines()] == ["50000", "100000", "150000"]
    assert succeed([sys.executable, examples / "updates.py"], env=env).stdout == (
        "10 and 20 at 5.0\n20 and 30 at 1.0\nno pair\n"
    )
