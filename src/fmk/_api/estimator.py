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
        """The covariance's positive eigenvalues, descending."""
        return self.__fmk_fit__().model.space.eigenvalues()

    @property
    def eigenfunctions_(self) -> Floats:
        """The eigenfunctions as curves, orthonormal under the inner product."""
        return self.__fmk_fit__().model.space.eigenfunctions()

    def __fmk_fit__(self) -> Fit:
        """With `__fmk_hold__`, the only door through which the rest of fmk meets an estimator."""
        if "_fit" not in vars(self):
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")
        return self._fit

    def __fmk_hold__(self, fit: Fit) -> None:
        """Keep the fit, and show copies of its parts, which users are free to change."""
        layout = fit.model.layout
        self._fit = fit
        self.p_, self.p_evidence_ = fit.model.space.p, deepcopy(fit.evidence)
        self.grid_, self.n_features_in_ = layout.grid.copy(), layout.size
        self.__dict__.pop("feature_names_in_", None)
        if layout.names and layout.names_are_text and len(layout.shape) == 1:
            self.feature_names_in_ = np.array(layout.names, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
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
    grid, axis, any_length = estimator.grid, estimator.channel_axis, estimator.features == "shape"
    return read_training(X, grid, axis, estimator.n_threads, sample_weight, any_length)


def model_and_curves(
    estimator: CurveEstimator, X: CurvesLike, sample_weight: Any = None
) -> tuple[Model, Input]:
    model, name = fit_of(estimator).model, type(estimator).__name__
    any_length = model.shape is not None
    return model, read_like(X, model.layout, name, estimator.n_threads, sample_weight, any_length)
