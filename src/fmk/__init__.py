"""Fast, exact k-means for curves under the generalised Mahalanobis distance."""

from . import datasets, plot, reference
from ._analysis.aligning import Alignment
from ._analysis.description import Description
from ._analysis.drift_report import Drift
from ._api.align import align
from ._api.alternatives import alternatives
from ._api.config import __version__, get_include, show_config
from ._api.describe import describe
from ._api.distal_outcome import distal_outcome
from ._api.drift import drift
from ._api.embedding import MahalanobisEmbedding
from ._api.export import to_onnx
from ._api.kmeans import FunctionalKMeans
from ._api.loading import load
from ._api.matching import LabelMatch, match_labels
from ._api.pairwise import inner_product, pairwise_distances
from ._api.silhouette import silhouette_samples, silhouette_score
from ._api.sweeps import KSelection, PSweep, select_k, sweep_p
from ._api.trajectory_mixture import TrajectoryMixture
from ._api.two_sample import TwoSampleResult, two_sample_test
from ._read.resampling.long_table import CurveTable, from_long
from ._read.resampling.resample import resample
from ._read.visits import Trajectories, trajectories
from ._runtime.warn import ClusterWarning, InputWarning
from ._trajectories.description import TrajectoryDescription
from ._trajectories.model import EstimatedCurves

__all__ = [
    "Alignment",
    "ClusterWarning",
    "CurveTable",
    "Description",
    "Drift",
    "EstimatedCurves",
    "FunctionalKMeans",
    "InputWarning",
    "KSelection",
    "LabelMatch",
    "MahalanobisEmbedding",
    "PSweep",
    "Trajectories",
    "TrajectoryDescription",
    "TrajectoryMixture",
    "TwoSampleResult",
    "__version__",
    "align",
    "alternatives",
    "datasets",
    "describe",
    "distal_outcome",
    "drift",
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
    "to_onnx",
    "trajectories",
    "two_sample_test",
]
