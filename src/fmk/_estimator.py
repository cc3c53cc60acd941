"""What the two estimators share: a distance fitted to curves."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.exceptions import NotFittedError

from ._auto_p import Evidence, choose_p
from ._distance.decomposition import Decomposition
from ._distance.settings import DistanceSettings
from ._distance.space import Space
from ._input.read import AnyCurves, in_memory, read_like, read_training
from ._types import Array, CurvesLike, Floats, GridLike


class CurveEstimator(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    grid: GridLike
    channel_axis: int
    n_threads: int | None

    @property
    def eigenvalues_(self) -> Floats:
        """The covariance's positive eigenvalues, descending."""
        return self._fitted_space().eigenvalues

    @property
    def eigenfunctions_(self) -> Floats:
        """The eigenfunctions as curves, orthonormal under the inner product."""
        return self._fitted_space().eigenfunctions()

    def _fitted_space(self) -> Space:
        if "_space" not in self.__dict__:
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")
        return self._space

    def _read_training(self, X: CurvesLike, sample_weight: Any) -> AnyCurves:
        curves = read_training(X, self.grid, self.channel_axis, self.n_threads, sample_weight)
        # Wide curves take less room than their covariance would, and need their Gram matrix.
        return in_memory(curves) if len(curves) <= curves.layout.size else curves

    def _read(self, X: CurvesLike, sample_weight: Any = None) -> AnyCurves:
        layout = self._fitted_space().layout
        return read_like(X, layout, type(self).__name__, self.n_threads, sample_weight)

    def _keep_space(self, space: Space, evidence: Evidence | None) -> None:
        self._space = space
        self.p_ = space.p
        self.p_evidence_ = evidence
        self.grid_: Array = space.layout.grid.copy()
        self.n_features_in_ = space.layout.size
        self.__dict__.pop("feature_names_in_", None)
        if space.layout.names and len(space.layout.shape) == 1:
            self.feature_names_in_ = np.array(space.layout.names, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


def given_or_chosen_p(
    decomposition: Decomposition, settings: DistanceSettings, k: int, seed: int, verbose: bool
) -> tuple[float | None, Evidence | None]:
    return choose_p(decomposition, k, seed, verbose) if settings.chooses_p else (settings.p, None)
