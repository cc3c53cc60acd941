"""What the two estimators share: they hold a fitted model, and show it as attributes."""

from copy import deepcopy
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.exceptions import NotFittedError

from .._data.curves import Input
from .._model.fit import Fit
from .._model.model import Model
from .._read.read import read_like, read_training
from .._runtime.types import CurvesLike, Floats


class CurveEstimator(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    @property
    def eigenvalues_(self) -> Floats:
        """The positive eigenvalues of the covariance operator, descending.

        There are none for "l2", which needs no covariance. With shape features, they are those of
        the features.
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
        if not model.fills_gaps:
            raise ValueError(
                'impute needs a model that compares values, fitted with missing="observed"; '
                "fit one, or fill the gaps with fmk.resample"
            )
        return curves.apply(model.imputed, np.float64, *model.layout.shape)

    def __fmk_fit__(self) -> Fit:
        """Return the fit.

        The rest of fmk uses an estimator only through this and `__fmk_hold__`.
        """
        if "_fit" not in vars(self):
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")
        return self._fit

    def __fmk_hold__(self, fit: Fit) -> None:
        """Keep the fit, and show copies of its parts, which users are free to change."""
        layout = fit.model.layout
        self._fit = fit
        self.p_, self.p_evidence_ = fit.model.space.p, deepcopy(fit.evidence)
        self.features_ = "shape" if fit.model.shape else "values"
        self.selection_ = deepcopy(fit.selection)
        self.grid_, self.n_features_in_ = layout.grid.copy(), layout.size
        self.__dict__.pop("feature_names_in_", None)
        if layout.names and layout.names_are_text and len(layout.shape) == 1:
            self.feature_names_in_ = np.array(layout.names, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self.missing == "observed"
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
    any_length = isinstance(estimator.features, str) and estimator.features != "values"
    has_gaps = estimator.missing == "observed" and estimator.features != "shape"
    grid, axis, n_threads = estimator.grid, estimator.channel_axis, estimator.n_threads
    return read_training(X, grid, axis, n_threads, sample_weight, any_length, has_gaps)


def model_and_curves(
    estimator: CurveEstimator, X: CurvesLike, sample_weight: Any = None
) -> tuple[Model, Input]:
    model, name = fit_of(estimator).model, type(estimator).__name__
    any_length = model.shape is not None
    return model, read_like(X, model.layout, name, estimator.n_threads, sample_weight, any_length)
