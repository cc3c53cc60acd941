"""Fast, exact k-means for curves under the generalised Mahalanobis distance."""

from . import datasets, plot, reference
from ._config import __version__, get_include, show_config
from ._embedding import MahalanobisEmbedding
from ._kmeans import FunctionalKMeans
from ._matching import LabelMatch, match_labels
from ._pairwise import inner_product, pairwise_distances
from ._preparation.long_table import CurveTable, from_long
from ._preparation.resample import resample
from ._silhouette import silhouette_samples, silhouette_score
from ._storage.model import load
from ._sweeps import KSelection, PSweep, select_k, sweep_p

__all__ = [
    "CurveTable",
    "FunctionalKMeans",
    "KSelection",
    "LabelMatch",
    "MahalanobisEmbedding",
    "PSweep",
    "__version__",
    "datasets",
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
]
