"""Fast, exact k-means for curves under the generalised Mahalanobis distance."""

from . import datasets, reference
from ._config import __version__, show_config
from ._embedding import MahalanobisEmbedding
from ._kmeans import FunctionalKMeans
from ._matching import LabelMatch, match_labels
from ._pairwise import inner_product, pairwise_distances
