"""Fast, exact k-means for curves under the generalised Mahalanobis distance."""

from . import datasets, plot, reference
from ._analysis.description import Description
from ._api.align import Alignment, align
from ._api.config import __version__, get_include, show_config
from ._api.describe import describe
from ._api.embedding import MahalanobisEmbedding
from ._api.kmeans import FunctionalKMeans, load
from ._api.matching import LabelMatch, match_labels
from ._api.pairwise import inner_product, pairwise_distances
from ._api.silhouette import silhouette_samples, silhouette_score
from ._api.sweeps import KSelection, PSweep, select_k, sweep_p
from ._api.two_sample import TwoSampleResult, two_sample_test
from ._read.resampling.long_table import CurveTable, from_long
from ._read.resampling.resample import resample

__all__ = [
    "Alignment",
    "CurveTable",
    "Description",
    "FunctionalKMeans",
    "KSelection",
    "LabelMatch",
    "MahalanobisEmbedding",
    "PSweep",
    "TwoSampleResult",
    "__version__",
    "align",
    "datasets",
    "describe",
    "from_long",
    "get_include",
    "inner_product",
    "load",
    "match_labels",
    "pairwise_distances",
    "plot",
    "reference",
    "resample",
    "select_k",
    "show_config",
    "silhouette_samples",
    "silhouette_score",
    "sweep_p",
    "two_sample_test",
]
