"""What a fit leaves: a model, and apart from it the results for the training curves."""

from dataclasses import dataclass
from typing import NamedTuple

from .._runtime.types import Array, Columns, Labels
from .baseline import Measurable
from .model import Model


class Diagnosis(NamedTuple):
    """A sign that a fit ran, but is unlikely to be what the user wanted."""

    kind: str
    message: str


@dataclass(frozen=True)
class Fit:
    model: Model
    labels: Labels
    """The labels of the training curves, or of a stream's last batch."""
    inertia: float
    n_iter: int
    medoids: Array | None
    """Positions among the training curves. A file of version 1 has none."""
    outliers: Array | None = None
    """A mask of the curves that were left out. None if the model keeps every curve."""
    evidence: Columns | None = None
    """What the choice of p saw."""
    selection: Columns | None = None
    """What the choice of k and of the features saw."""
    trim: float | str | None = None
    """The parameter behind those outliers, if it is known."""
    diagnoses: tuple[Diagnosis, ...] = ()
    baseline: Measurable | None = None
    """What `drift` compares a batch with. None in a model from an older file."""
