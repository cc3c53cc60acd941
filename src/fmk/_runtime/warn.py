"""Warnings that point at the user's line, however deep they start."""

import inspect
import warnings

# These wrap fmk's own methods, or call them on the user's behalf.
_NOT_THE_CALLER = ("fmk", "sklearn", "joblib", "contextlib", "functools")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_CALLER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
