"""fmk as others get it: the C++ library on its own, and the package from each kind of source."""

import json
import os
import platform
import re
import shutil
import sys
import sysconfig
from importlib import import_module
from pathlib import Path

import pytest

import fmk

from .cpp import c_library
from .cpp.bridge import eigen_folder
from .support import ROOT, curves, linux_only, model, run

pytestmark = pytest.mark.slow

TOOLS = Path(sys.executable).parent
CMAKE, WITHOUT_PYTHON = TOOLS / "cmake", "-DCMAKE_DISABLE_FIND_PACKAGE_Python=ON"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The CMake option that finds an installed copy of the headers."""
    folder = tmp_path_factory.mktemp("installed")
    run(CMAKE, "-S", ROOT, "-B", folder / "build", f"-DFMK_EIGEN_DIR={eigen_folder()}")
    run(CMAKE, "--install", folder / "build", "--prefix", folder / "prefix")
    return f"-DCMAKE_PREFIX_PATH={folder / 'prefix'}"


def build(project, folder, *options):
    eigen = f"-DFMK_EIGEN_DIR={eigen_folder()}"
    cache = f"-DCMAKE_CXX_COMPILER_LAUNCHER={shutil.which('ccache') or ''}"
    run(CMAKE, "-S", ROOT / project, "-B", folder, eigen, cache, WITHOUT_PYTHON, *options)
    run(CMAKE, "--build", folder)


@pytest.mark.parametrize("route", ["add_subdirectory", "find_package"])
def test_the_cpp_example_prints_pythons_labels(route, installed, tmp_path):
    source = installed if route == "find_package" else f"-DFMK_SOURCE_DIR={ROOT}"
    build("examples/cpp", tmp_path, source)
    X = curves(100, 12, 2)
    X[7] *= 50
    fitted = model(3, trim="auto").fit(X)
    fitted.save(tmp_path / "model.fmk")
    lines = "\n".join(",".join(map(str, curve.ravel())) for curve in X)
    shown = run(tmp_path / "predict", tmp_path / "model.fmk", stdin=lines).splitlines()
    assert [int(line.split()[0]) for line in shown] == fitted.labels_.tolist()
    assert [at for at, line in enumerate(shown) if "outlier" in line] == [7]


def test_the_manuals_cpp_compiles():
    (code,) = re.findall(
        r"```cpp\n(.*?)```", (ROOT / "docs/reference/cpp.md").read_text("utf-8"), re.DOTALL
    )
    folders = (f"-I{folder}" for folder in (fmk.get_include(), eigen_folder()))
    assert not run("c++", "-std=c++17", "-fsyntax-only", *folders, "-xc++", "-", stdin=code)


def test_a_quiet_search_without_eigen_finds_no_fmk(installed, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text("""
        cmake_minimum_required(VERSION 3.18)
        project(optional LANGUAGES CXX)
        find_package(fmk QUIET)
        message(STATUS "found=${fmk_FOUND} in ${fmk_DIR}")
    """)
    without_eigen = "-DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON"
    shown = run(CMAKE, "-S", tmp_path, "-B", tmp_path / "build", installed, without_eigen)
    assert re.search(r"found=0 in .*/cmake/fmk", shown)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """`build` makes it from the sdist, which is thereby tested too.

    Without isolation, it finds the objects of the editable install in the compiler's cache.
    """
    folder = tmp_path_factory.mktemp("dist")
    cache = f"-Ccmake.define.FMK_CCACHE={'ON' if shutil.which('ccache') else 'OFF'}"
    path = {"PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}"}
    # The cache knows sources by their paths from the build folder, so that lies as deep as make's.
    options = ("--no-isolation", cache, "-Cbuild-dir=build/wheel", "--outdir", folder)
    run(sys.executable, "-m", "build", *options, ROOT, env=path | {"FMK_BUILDS": "all"})
    return next(folder.glob("*.whl"))


def check_instruction_sets(package, source, folders):
    """A wheel has every set. A source install has those of this machine, and refuses older ones."""
    built = {path.name.split(".")[0].removeprefix("_core_") for path in package.glob("_core_*")}
    best = import_module("fmk._processor").best_build
    if source == "wheel":
        assert built == {"baseline", "avx2", "avx512"}
    elif best != "baseline":
        assert built == {"avx2", best}
        old_python = ("qemu-x86_64", "-cpu", "Nehalem", sys.executable, "-S")
        settings = {"PYTHONPATH": folders, "OPENBLAS_CORETYPE": "Nehalem"}
        with pytest.raises(AssertionError, match=r"ImportError: .*AVX2.*FMK_BUILDS=all"):
            run(*old_python, "-c", "import fmk", cwd=package.parent, env=settings)


def test_eigen_is_found_under_any_name_whatever_pythons_pipes_use(tmp_path):
    site = tmp_path / "José"
    (site / "cmeel.prefix/include").mkdir(parents=True)
    (site / "cmeel.prefix/include/eigen3").symlink_to(eigen_folder())
    (site / "cmeel_eigen-3.4.dist-info").mkdir()
    (site / "cmeel_eigen-3.4.dist-info/METADATA").write_text("Name: cmeel-eigen\nVersion: 3.4\n")
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.18)
        project(eigen LANGUAGES NONE)
        include({ROOT.as_posix()}/cmake/fmkEigen.cmake)
        get_target_property(folder Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
        message(STATUS "in ${{folder}}")
    """)
    options = ("-DSKBUILD=2", f"-DPython_EXECUTABLE={sys.executable}")
    options += ("-DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON",)
    settings = {"PYTHONPATH": str(site), "PYTHONIOENCODING": "cp1252"}
    assert f"in {site}" in run(CMAKE, "-S", tmp_path, "-B", tmp_path / "b", *options, env=settings)


def test_applying_a_model_includes_no_code_that_fits_one():
    folders = (f"-I{folder}" for folder in (fmk.get_include(), eigen_folder()))
    headers = run(
        "c++", "-std=c++17", "-MM", *folders, "-xc++", "-", stdin="#include <fmk/load.hpp>"
    )
    assert "fitted_model.hpp" in headers
    assert not re.search(r"detail/(search|choice)/|fitting\.hpp|em\.hpp|eigenpairs", headers)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_fits_and_predicts(source, request, tmp_path):
    requirement = f"git+{ROOT.as_uri()}" if source == "git" else request.getfixturevalue(source)
    site = tmp_path / "site"
    # The build from git is isolated, as a user's is.
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, requirement)
    code = """if True:
        import pathlib, fmk
        X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
        labels = fmk.FunctionalKMeans(random_state=0).fit(X).predict(X)
        module = fmk._runtime.native.core.__file__
        print(fmk.match_labels(y, labels).accuracy, module, fmk.get_include())
    """
    # Without `site`, the editable install stays out of sight.
    folders = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    shown = run(sys.executable, "-S", "-c", code, cwd=tmp_path, env={"PYTHONPATH": folders})
    accuracy, module, include = shown.split()
    package = site / "fmk"
    assert (accuracy, Path(module).parent) == ("1.0", package)
    if platform.machine() == "x86_64":
        check_instruction_sets(package, source, folders)
    assert (Path(include) / "fmk" / "fmk.hpp").exists()
    assert (package / "py.typed").exists()
    assert (package / "_core.pyi").exists()
    assert list(site.glob("fmk-*.dist-info/licenses/NOTICE"))
    (metadata,) = site.glob("fmk-*.dist-info/METADATA")
    assert "License-Expression: BSD-3-Clause AND MPL-2.0" in metadata.read_text("utf-8")


@linux_only
def test_the_readme_runs_from_a_manylinux_wheel_without_a_compiler(wheel, tmp_path):
    audit = json.loads(run(TOOLS / "auditwheel", "show", "--json", wheel))
    assert audit["overall_tag"].startswith("manylinux_")
    assert not audit["external_libs"]
    run(TOOLS / "auditwheel", "repair", "--wheel-dir", tmp_path, wheel, env={"PATH": str(TOOLS)})

    run(sys.executable, "-m", "venv", tmp_path / "clean")
    tools = tmp_path / "clean" / "bin"
    assert not any(shutil.which(name, path=tools) for name in ("cc", "c++", "gcc", "clang"))
    bare = {"env": {"PATH": str(tools)}, "cwd": tmp_path}
    (repaired,) = tmp_path.glob("*manylinux*.whl")
    run(tools / "python", "-m", "pip", "install", "--only-binary=:all:", repaired, **bare)
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    assert run(tools / "python", "-c", example[1], **bare).startswith("3 clusters of 300 curves")


@linux_only
def test_the_rust_example_prints_pythons_labels(tmp_path):
    folder = c_library.install() / "lib"
    source = ROOT / "examples/rust/fit.rs"
    run("rustc", "--edition", "2021", "-D", "warnings", source, "-L", folder, "--out-dir", tmp_path)
    X = curves(100, 12, separation=3)
    lines = "\n".join(",".join(map(str, curve)) for curve in X)
    shown = run(tmp_path / "fit", stdin=lines, env={"LD_LIBRARY_PATH": str(folder)})
    assert (
        list(map(int, shown.split()))
        == fmk.FunctionalKMeans(random_state=0).fit_predict(X).tolist()
    )
