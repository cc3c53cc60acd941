"""Warnings that point at the user's line, however deep they start."""

import inspect
import warnings

# These wrap fmk's own methods, or call them on the user's behalf.
_NOT_THE_CALLER = ("fmk", "sklearn", "joblib", "contextlib", "functools")


class InputWarning(UserWarning):
    """The input, or a parameter, looks wrong.

    See Also
    --------
    ClusterWarning : The input was accepted, but the clusters are doubtful.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", fmk.InputWarning)
    ...     model = fmk.FunctionalKMeans(2).fit(fmk.datasets.make_curves(random_state=0).X)
    """

    __module__ = "fmk"


class ClusterWarning(UserWarning):
    """The fit ran, but its clusters are doubtful.

    See Also
    --------
    InputWarning : The input looks wrong.
    describe : Repeats what a fit warned of.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", fmk.ClusterWarning)
    ...     model = fmk.FunctionalKMeans(2, p=1e9).fit(fmk.datasets.make_curves(20).X)
    """

    __module__ = "fmk"


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_CALLER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
