"""What the two estimators share: they hold a fitted model, and show it as attributes."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.exceptions import NotFittedError

from .._fit.model import Model
from .._input.curves import Source
from .._input.read import read_like, read_training
from .._runtime.types import CurvesLike, Floats


class CurveEstimator(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    @property
    def eigenvalues_(self) -> Floats:
        """The covariance's positive eigenvalues, descending."""
        return self.__fmk_model__().space.eigenvalues()

    @property
    def eigenfunctions_(self) -> Floats:
        """The eigenfunctions as curves, orthonormal under the inner product."""
        return self.__fmk_model__().space.eigenfunctions()

    def __fmk_model__(self) -> Model:
        """With `__fmk_hold__`, the only door through which the rest of fmk meets an estimator."""
        if "_model" not in vars(self):
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")
        return self._model

    def __fmk_hold__(self, model: Model) -> None:
        layout = model.layout
        self._model = model
        self.p_, self.p_evidence_ = model.space.p, model.evidence
        self.grid_, self.n_features_in_ = layout.grid.copy(), layout.size
        self.__dict__.pop("feature_names_in_", None)
        if layout.names and layout.names_are_text and len(layout.shape) == 1:
            self.feature_names_in_ = np.array(layout.names, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


def training_curves(estimator: CurveEstimator, X: CurvesLike, sample_weight: Any = None) -> Source:
    grid, axis, any_length = estimator.grid, estimator.channel_axis, estimator.features == "shape"
    return read_training(X, grid, axis, estimator.n_threads, sample_weight, any_length)


def model_and_curves(
    estimator: CurveEstimator, X: CurvesLike, sample_weight: Any = None
) -> tuple[Model, Source]:
    model, name = estimator.__fmk_model__(), type(estimator).__name__
    any_length = model.features.any_length
    return model, read_like(X, model.layout, name, estimator.n_threads, sample_weight, any_length)
