"""What the estimators share: they hold a fitted model, and show it as attributes."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import cache, partial
from inspect import signature
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.exceptions import NotFittedError

from .._data.curves import Curves, Input
from .._data.layout import Layout
from .._data.validity import skipping_invalid
from .._fit.plan import skips_invalid
from .._fit.validity import Valid, without_invalid
from .._model.fit import Fit
from .._model.model import Model
from .._read.read import read_like, read_training
from .._runtime.types import Array, CurvesLike, Floats, Labels
from .._runtime.warn import warn
from .._steps.features import allows_any_length, allows_gaps
from .changes import changed_parameters, require_same_reading

Held = TypeVar("Held")
_OF_USE = ("decay", "invalid", "n_threads", "verbose", "warm_start")


@cache
def _parameters_of(kind: type) -> list[str]:
    """`get_params` would inspect the signature anew, which shows in a small fit."""
    return sorted(signature(kind).parameters)


class Estimator(BaseEstimator, Generic[Held]):  # type: ignore[misc]
    _fit: Held
    _model_parameters: ClassVar[tuple[str, ...]] = ()
    """The parameters that a fitted model has built in, so that only a new fit can use a change."""

    def __fmk_fit__(self) -> Held:
        """Return the fit.

        The rest of fmk uses an estimator only through this and the next few methods.
        """
        if "_fit" not in vars(self):
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")
        return self._fit

    def __fmk_hold__(self, fit: Held) -> None:
        self._fit = fit
        kind: Any = type(self)
        self._fitted_parameters: Any = {name: getattr(self, name) for name in _parameters_of(kind)}

    def __fmk_changes__(self, *names: str) -> list[str]:
        """Those of these parameters that have changed since the fit."""
        self.__fmk_fit__()
        return changed_parameters(self._fitted_parameters, self, names)

    def __fmk_saved_parameters__(self) -> dict[str, Any]:
        """The fit's parameters, except those that only say how the model is used from now on."""
        self.__fmk_check_parameters__()
        now = self.get_params(deep=False)
        return {**self._fitted_parameters, **{name: now[name] for name in _OF_USE if name in now}}

    def __fmk_check_parameters__(self, *used: str) -> None:
        """Before the fitted model is applied by a method that uses only those parameters afresh."""
        for name in self.__fmk_changes__(*self._model_parameters):
            if name not in used:
                warn(
                    f"{name} has changed since the fit, but the fitted model keeps the old one; "
                    "call fit to use the new value, or set it back"
                )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _show_input(self, layout: Layout | None) -> None:
        """Set scikit-learn's attributes about the training input, if that lay on a grid."""
        self.__dict__.pop("n_features_in_", None)
        self.__dict__.pop("feature_names_in_", None)
        if layout:
            self.n_features_in_ = layout.size
        if layout and layout.names and layout.names_are_text and len(layout.shape) == 1:
            self.feature_names_in_ = np.array(layout.names, dtype=object)


class CurveEstimator(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Estimator[Fit]):  # type: ignore[misc]
    _model_parameters = (
        *("n_clusters", "features", "normalize", "missing", "trim", "outlier_cut"),
        *("metric", "p", "n_components", "convention", "derivative_weight", "channel_weights"),
    )

    @property
    def eigenvalues_(self) -> Floats:
        """The positive eigenvalues of the covariance operator, descending.

        There are none for "l2", which needs no covariance. With shape features, they are those of
        the features. A fit of long curves that chose p has only the leading ones.
        """
        return self.__fmk_fit__().model.space.eigenvalues()

    @property
    def eigenfunctions_(self) -> Floats:
        """One curve for each of `eigenvalues_`. They are orthonormal under the inner product."""
        return self.__fmk_fit__().model.space.eigenfunctions()

    def impute(self, X: CurvesLike) -> Any:
        """Fill the gaps in curves with the values that bring each nearest to a centre.

        Parameters
        ----------
        X : curves
            Curves on the fitted grid, in which NaN marks a missing value.

        Returns
        -------
        ndarray of the shape of `X`
            The curves in their own units, even under `normalize`. Observed values are unchanged.
            The result is lazy if `X` is a Dask array.

        See Also
        --------
        fmk.resample : Fills gaps by interpolation, without a model.
        """
        model, curves = model_and_curves(self, X)
        if not model.filler:
            raise ValueError(
                'impute needs a model that compares values, fitted with missing="observed"; '
                "fit one, or fill the gaps with fmk.resample"
            )
        return results_for(self, curves, model.imputed, np.float64, *model.layout.shape)

    def __fmk_hold__(self, fit: Fit) -> None:
        """Keep the fit, and show copies of its parts, which users are free to change."""
        layout = fit.model.layout
        super().__fmk_hold__(fit)
        self.p_, self.p_evidence_ = fit.model.space.p, deepcopy(fit.evidence)
        self.features_ = fit.model.features.name
        self.selection_ = deepcopy(fit.selection)
        self.channel_weights_ = fit.model.channel_weights.copy()
        self.grid_ = layout.grid.copy()
        self._show_input(layout)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.invalid == "skip" or allows_gaps(
            self.features, self.missing
        )
        return tags


def fit_of(estimator: Any) -> Fit:
    """What a fitted estimator holds, for a function that was handed one."""
    if not isinstance(estimator, CurveEstimator):
        in_pipeline = "; pass the pipeline's fmk step, and the curves as that step gets them"
        raise TypeError(
            f"model must be a fitted FunctionalKMeans; got {type(estimator).__name__}"
            + in_pipeline * hasattr(estimator, "steps")
        )
    return estimator.__fmk_fit__()


def training_curves(estimator: CurveEstimator, X: CurvesLike, sample_weight: Any = None) -> Input:
    any_length = allows_any_length(estimator.features)
    has_gaps = allows_gaps(estimator.features, estimator.missing)
    grid, axis, n_threads = estimator.grid, estimator.channel_axis, estimator.n_threads
    return read_training(X, grid, axis, n_threads, sample_weight, any_length, has_gaps)


def model_and_curves(
    estimator: CurveEstimator, X: CurvesLike, sample_weight: Any = None, used: Sequence[str] = ()
) -> tuple[Model, Input]:
    """`used` are the parameters of the model whose new values the caller is going to use."""
    model, name = fit_of(estimator).model, type(estimator).__name__
    require_same_reading(estimator.__fmk_changes__("grid", "channel_axis"), estimator, model.layout)
    estimator.__fmk_check_parameters__(*used)
    any_length = model.features.takes_any_length
    return model, read_like(X, model.layout, name, estimator.n_threads, sample_weight, any_length)


def results_for(
    estimator: CurveEstimator,
    curves: Input,
    function: Callable[[Curves], Array],
    dtype: Any,
    *shape: int,
) -> Any:
    """Apply one of the model's functions to the curves, and follow the estimator's `invalid`."""
    if skips_invalid(estimator.invalid):
        fills_gaps = fit_of(estimator).model.filler is not None
        function = partial(skipping_invalid, function, fills_gaps, dtype, shape)
    return curves.apply(function, dtype, *shape)


def measurable(estimator: CurveEstimator, curves: Input) -> Valid:
    """All the curves, or under `invalid="skip"` those that the fitted model can measure."""
    if not skips_invalid(estimator.invalid):
        return Valid(curves, None, len(curves))
    return without_invalid(curves, fit_of(estimator).model.filler is not None)


def labels_and_outliers(estimator: CurveEstimator, curves: Input) -> tuple[Labels, Array]:
    """Both in memory. A skipped curve has the label -1."""
    model = fit_of(estimator).model
    labels = np.array(results_for(estimator, curves, model.predict, np.int32))
    if not model.flags_outliers:
        return labels, np.zeros(len(labels), bool)
    return labels, np.array(results_for(estimator, curves, model.is_outlier, np.bool_))
