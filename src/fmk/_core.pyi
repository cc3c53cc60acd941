# The interface of every _core_<build> extension module; see cpp/binding/.
from collections.abc import Sequence

from ._runtime.types import Array, Floats, Labels, Progress

simd: str
eigen_version: str
nearly_l2: float
temperature_of_p: float
least_clear_score: float
smallest_cluster: int
gross_score: float
most_suspects_compared: int
curves_for_scales: int
small_sample: int
"""Up to this many curves, Hartigan's method runs on their Gram matrix."""

class Options:
    def __init__(
        self,
        n_clusters: int,
        *,
        algorithm: str = ...,
        init: str = ...,
        initial_centres: Floats = ...,
        n_init: int = ...,
        max_iter: int = ...,
        tol: float = ...,
        sample_weight: Floats = ...,
        seed: int = ...,
    ) -> None: ...

class ScoreTable:
    def __init__(self, n_rows: int, width: int, magnitude: float) -> None: ...
    def extend(self, count: int) -> None: ...
    def store(self, first: int, scores: Floats) -> None: ...

class WorkingSet:
    def __init__(self, table: ScoreTable) -> None: ...
    def settle(
        self,
        labels: Labels,
        weights: Floats,
        means: Floats,
        sizes: Floats,
        max_iter: int,
        n_threads: int,
    ) -> Labels: ...

class Solution:
    labels: Labels
    members: Labels
    """The labels whose means are the centres."""
    squares: Floats
    inertia: float
    n_iter: int

class Normalizer:
    def __init__(
        self, kind: str, point_weights: Floats, n_channels: int, channels_first: bool, size: int
    ) -> None: ...

class Screen:
    median: Floats
    sensitivities: Floats
    levels: Floats
    spreads: Floats
    def __init__(
        self,
        n_channels: int,
        channels_first: bool,
        median: Floats,
        sensitivities: Floats,
        levels: Floats,
        spreads: Floats,
        cut: float,
        groups: Floats,
    ) -> None: ...
    def z_scores(self, curves: Array, lengths: Floats) -> Floats: ...
    def strays(self, curves: Array, lengths: Floats, n_threads: int) -> Array: ...
    def groups_with(self, suspects: Array, weights: Floats) -> Floats: ...

class GapMetric: ...

class GapNormalization:
    def __init__(
        self, kind: str, point_weights: Floats, n_channels: int, channels_first: bool
    ) -> None: ...

class WarpRule:
    def __init__(
        self, spacing: int, least_rise: int, most_rise: int, stretching: float, bending: float
    ) -> None: ...

def join_arrays(items: tuple[object, ...]) -> tuple[Floats, Array] | None: ...
def search(
    table: ScoreTable,
    options: Options,
    n_threads: int,
    progress: Progress | None = ...,
    polishes: bool = ...,
    n_agreeing: int = ...,
    known_labels: Labels = ...,
) -> Solution: ...
def rounding_of(samples: Array) -> Floats: ...
def learn_screen(
    sample: Array, lengths: Floats, channel_weights: Floats, channels_first: bool
) -> Screen: ...
def automatic_channel_weights(curves: Array, n_channels: int, channels_first: bool) -> Floats: ...
def gram_start_cost(n: int, k: int) -> int: ...
def choice_sample_sizes(population: int, most_clusters: int) -> list[int]: ...
def without_copies(rows: Floats, most_clusters: int) -> tuple[list[int], int]: ...
def ladder_of_p(eigenvalues: Floats, n: int, is_fine: bool) -> list[float]: ...
def survey(
    eigenvalues: Floats,
    scores: Array,
    ks: Sequence[int],
    p: float,
    n_components: int,
    is_thorough: bool,
    seed: int,
    curves_per_sampled: float,
    n_threads: int,
    progress: Progress | None,
) -> tuple[list[float], Floats, list[int], Labels, Floats]: ...
def central_answer(partitions: Labels, worths: Floats, temperature: float) -> int: ...
def crowding(gram: Array, labels: Labels, k: int) -> float: ...
def overlaps(points: Floats, labels: Labels, k: int, weights: Floats) -> Floats: ...
def agreements(partitions: Labels) -> Floats: ...
def refills(furthest: Labels, counts: Floats) -> list[tuple[int, int]]: ...
def medoids(labels: Labels, squares: Floats, k: int) -> list[int]: ...
def shape_features(
    samples: Array,
    ends: list[int],
    kernels: Array,
    thresholds: Floats,
    scales: Floats,
    out: Floats,
    n_threads: int,
) -> bool: ...
def stand_ins(sizes: Floats) -> Labels: ...
def assign(
    curves: Array,
    origin: Floats,
    centres: Floats,
    duals: Floats,
    out: Labels,
    n_threads: int,
    normalizer: Normalizer | None = ...,
) -> bool: ...
def normalize(curves: Array, normalizer: Normalizer, out: Floats, scalings: Floats) -> None: ...
def gap_metric(
    main: Floats, upper: Floats, stride: int, basis: Floats, scales: Floats, rest_scale: float
) -> GapMetric: ...
def fill_gaps(
    curves: Floats,
    origin: Floats,
    centres: Floats,
    duals: Floats,
    main: Floats,
    upper: Floats,
    stride: int,
    basis: Floats,
    scales: Floats,
    rest_scale: float,
    metric: GapMetric,
    normalization: GapNormalization | None,
    measures: bool,
    n_threads: int,
) -> tuple[Labels, Floats, Floats]: ...
def gap_covariance(curves: Floats, weights: Floats, metric: GapMetric) -> Floats: ...
def best_shifts(
    curves: Floats, pattern: Floats, n_channels: int, band: int, n_threads: int
) -> Floats: ...
def best_warps(
    curves: Floats, pattern: Floats, n_channels: int, band: int, rule: WarpRule, n_threads: int
) -> Floats: ...
def evaluate_at(curves: Floats, positions: Floats, n_channels: int, n_threads: int) -> Floats: ...
def memberships(
    curves: Array,
    origin: Floats,
    centres: Floats,
    duals: Floats,
    variance: float,
    out: Floats,
    n_threads: int,
) -> bool: ...
def span_axes(centres: Floats, duals: Floats) -> Floats: ...
def span_variance(
    curves: Array, weights: Floats, labels: Labels, centres: Floats, duals: Floats
) -> float: ...
def sum_by_label(
    curves: Array, weights: Floats, labels: Labels, anchors: Floats, n_threads: int
) -> tuple[Floats, Floats]: ...
def assign_and_sum(
    curves: Array,
    weights: Floats,
    origin: Floats,
    centres: Floats,
    duals: Floats,
    probes: Floats,
    n_threads: int,
) -> tuple[Labels, Array, Array, Floats, Floats]: ...
def variance_rows(n: int) -> list[int]: ...
def residual_sizes(
    curves: Array,
    labels: Labels,
    templates: Floats,
    sensitivities: Floats,
    n_channels: int,
    channels_first: bool,
) -> Floats: ...
def distances(left: Floats, right: Floats, out: Floats, n_threads: int) -> None: ...
def silhouettes(
    points: Floats, labels: Labels, n_threads: int, progress: Progress | None = ...
) -> Floats: ...

class SubjectTable: ...

def subject_table(
    knots: Floats,
    mixing: Floats,
    ends: Array,
    times: Floats,
    values: Floats,
    adjustments: Floats,
    predictors: Floats,
    n_threads: int,
) -> SubjectTable: ...
def fit_mixtures(
    table: SubjectTable,
    starts: Sequence[Sequence[Floats]],
    penalty: Floats,
    n_adjustments: int,
    n_random: int,
    least_noise: Floats,
    n_hard_rounds: int,
    max_iter: int,
    tol: float,
    n_threads: int,
) -> list[tuple[list[Floats], float, int, bool]]: ...
def mixture_slopes(
    table: SubjectTable, mixture: Sequence[Floats], n_random: int, n_threads: int
) -> tuple[list[Floats], Floats]: ...
def mixture_posteriors(
    table: SubjectTable, mixture: Sequence[Floats], with_effects: bool, n_threads: int
) -> tuple[Floats, Floats, Floats, Floats]: ...
