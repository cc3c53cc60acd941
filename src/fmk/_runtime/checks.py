"""Checks of single arguments."""

import math
from collections.abc import Sequence
from importlib import import_module
from numbers import Integral, Real
from types import ModuleType
from typing import Any

import numpy as np

from .types import Seed

_LARGEST_COUNT = 2**31 - 1


def _invalid(name: str, value: object, wanted: str, otherwise: str) -> ValueError:
    choices = f"{wanted} or {otherwise}" if otherwise else wanted
    return ValueError(f"{name} must be {choices}; got {value!r}")


def whole_number(name: str, value: Any, *, least: int = 1, otherwise: str = "") -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise _invalid(name, value, f"an integer of at least {least}", otherwise)
    if int(value) > _LARGEST_COUNT:
        raise _invalid(name, value, f"at most {_LARGEST_COUNT}", otherwise)
    return int(value)


def real_number(name: str, value: Any, *, positive: bool = False, otherwise: str = "") -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    # A subnormal number has no finite inverse.
    least = np.finfo(float).tiny if positive else 0.0
    if not (is_number and least <= float(value) < math.inf):
        wanted = "a finite number above 0" if positive else "a finite number of at least 0"
        raise _invalid(name, value, wanted, otherwise)
    return float(value)


def one_of(name: str, value: Any, choices: Sequence[str], *, otherwise: str = "") -> str:
    if not isinstance(value, str) or value not in choices:
        raise _invalid(name, value, "one of " + ", ".join(map(repr, choices)), otherwise)
    return value


def true_or_false(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise _invalid(name, value, "True or False", "")
    return bool(value)


def is_instance(value: object, package: str, *names: str) -> bool:
    """Recognises another library's classes without importing it."""
    return any(
        kind.__name__ in names and kind.__module__.partition(".")[0] == package
        for kind in type(value).__mro__
    )


def is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def draw_seed(random_state: Seed) -> int:
    """None follows NumPy's global state, as in scikit-learn."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**63))
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return int((random_state or np.random).randint(2**63, dtype=np.int64))
    if isinstance(random_state, Integral) and 0 <= random_state < 2**64:
        return int(random_state)
    wanted = "an integer from 0 to 2**64 - 1"
    raise _invalid("random_state", random_state, wanted, "a NumPy generator or None")


def import_extra(module: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"{purpose} needs {package}: pip install {package}") from error
