"""Compiles the library and the binding for Windows and both kinds of Mac. Nothing is run.

Usage: cross_compile.py EIGEN_FOLDER OUTPUT_FOLDER
"""

import subprocess
import sys
import sysconfig
from pathlib import Path

import pybind11

ROOT = Path(__file__).parents[2]
TARGETS = {
    "x86_64-windows-gnu": "x86_64_v3",
    "x86_64-macos": "x86_64_v3",
    "aarch64-macos": "apple_m1",
}
# Python writes pyconfig.h for its own platform. These are the settings that its headers read.
PYCONFIG = """
#define SIZEOF_INT 4
#define SIZEOF_LONG __SIZEOF_LONG__
#define SIZEOF_LONG_LONG 8
#define SIZEOF_SIZE_T 8
#define SIZEOF_VOID_P 8
#define SIZEOF_WCHAR_T __SIZEOF_WCHAR_T__
#define HAVE_SSIZE_T 1
#define HAVE_STDDEF_H 1
#define HAVE_SYS_STAT_H 1
#define HAVE_WCHAR_H 1
#include <sys/types.h>
#ifdef _WIN32
#define MS_WINDOWS
#define MS_WIN64
#define NT_THREADS
#else
#define HAVE_PTHREAD_H 1
#define HAVE_SYS_TIME_H 1
#define HAVE_UNISTD_H 1
#endif
"""


def foreign_headers(folder):
    """Python's headers and nlohmann/json, with the host's other headers out of sight."""
    folder.mkdir(parents=True, exist_ok=True)
    for header in [*Path(sysconfig.get_path("include")).iterdir(), Path("/usr/include/nlohmann")]:
        if header.name != "pyconfig.h" and not (folder / header.name).exists():
            (folder / header.name).symlink_to(header)
    (folder / "pyconfig.h").write_text(PYCONFIG)
    return folder


def main(eigen, output):
    folders = [eigen, pybind11.get_include(), foreign_headers(output / "include")]
    # As one unit, the binding's headers are read once.
    binding = output / "binding.cpp"
    sources = [*ROOT.glob("cpp/binding/*.cpp"), ROOT / "cpp/binding/processor/module.cpp"]
    binding.write_text("".join(f'#include "{source}"\n' for source in sorted(sources)))
    for target, processor in TARGETS.items():
        compiler = [sys.executable, "-m", "ziglang", "c++", "-target", target, f"-mcpu={processor}"]
        compiler += ["-std=c++17", "-O0", "-g0", "-fno-sanitize=undefined", "-w"]
        compiler += [f"-I{ROOT / 'cpp/include'}", *(f"-isystem{folder}" for folder in folders)]
        program = ROOT / "cpp/tests/after_windows.cpp"
        subprocess.run([*compiler, program, "-o", output / f"library-{target}"], check=True)
        module = ["-DFMK_MODULE=_core", "-c", binding, "-o", output / f"binding-{target}.o"]
        subprocess.run([*compiler, *module], check=True)
        print(f"The library links, and the binding compiles, for {target}.")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
