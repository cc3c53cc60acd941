"""What this installation runs on."""

import platform
from importlib.metadata import version
from pathlib import Path

from .._runtime.native import BUILD, BUILDS, core
from .._runtime.threads import thread_count

__version__ = version("fmk")


def get_include() -> str:
    """Locate fmk's C++ headers.

    Returns
    -------
    str
        The folder to put on a compiler's include path.

    See Also
    --------
    show_config : Prints what this installation runs on.

    Examples
    --------
    >>> fmk.get_include().endswith("include")
    True
    """
    return str(Path(core.__file__).parent / "include")


def show_config() -> None:
    """Print the instruction set in use, the default number of threads and the versions.

    See Also
    --------
    get_include : Locates the C++ headers.

    Examples
    --------
    >>> fmk.show_config()
    fmk: ...
    """
    lines = {
        "fmk": __version__,
        "instruction set": f"{BUILD} ({core.simd})",
        "available": ", ".join(BUILDS),
        "threads": thread_count(None),
        "platform": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "eigen": core.eigen_version,
        **{name: version(name) for name in ("numpy", "scipy", "numba", "scikit-learn")},
    }
    for name, value in lines.items():
        print(f"{name}: {value}")
