# The interface of every _core_<build> extension module; see cpp/binding/.
from collections.abc import Callable, Sequence
from typing import Any

from ._runtime.types import Array, Floats, Labels, Progress

simd: str
eigen_version: str
nearly_l2: float
temperature_of_p: float
least_clear_score: float
smallest_cluster: int
gross_score: float
companions_below_cut: float
most_suspects_compared: int
curves_for_scales: int
small_sample: int
"""Up to this many curves, Hartigan's method runs on their Gram matrix."""

products_of_values: int

class DistancePlan:
    def __init__(
        self,
        metric: str,
        p: float,
        n_components: int,
        relative_p: float,
        n_channels: int,
        channels_first: bool,
        chooses_channel_weights: bool,
        allows_low_rank: bool,
        is_principal: bool,
    ) -> None: ...

class SearchPlan:
    def __init__(
        self,
        n_clusters: int,
        algorithm: str,
        init: str,
        start: Array,
        is_guess: bool,
        n_init: int,
        max_iter: int,
        tol: float,
        seed: int,
        known_positions: Array,
        known_labels: Labels,
        has_room_for_scores: bool,
    ) -> None: ...
    def n_starts(self, n: int, width: int) -> int: ...

class Covariance:
    products: Floats

class Space:
    def __init__(
        self,
        origin: Floats,
        main: Floats,
        upper: Floats,
        stride: int,
        basis: Floats,
        scales: Floats,
        rest_scale: float,
        magnitude: float,
    ) -> None: ...

class SeenCurves:
    def __init__(
        self,
        points: Floats,
        labels: Labels,
        copies: Floats,
        places: Floats,
        sizes: Floats,
        freedom: float,
        whitened_axes: Floats,
    ) -> None: ...
    def unseen_squares(self) -> Floats: ...
    def expected(
        self, all_sizes: Floats, population: int
    ) -> tuple[Floats, float, Labels, Floats, float]: ...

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
def fit(
    curves: object,
    weights: Floats,
    order: Array,
    keys: Floats,
    main: Floats,
    upper: Floats,
    stride: int,
    distance: DistancePlan,
    search: SearchPlan,
    finds_clusters: bool,
    covariance: Covariance | None,
    space: Space | None,
    n_threads: int,
    progress: Progress | None,
    on_stage: Callable[[str], None] | None,
) -> dict[str, Any]: ...
def block_moments(
    curves: Array, weights: Floats, *request: Any
) -> tuple[Floats, Floats, Floats]: ...
def block_pass(
    curves: Array, weights: Floats, *request: Any
) -> tuple[Labels, Array, Array, Floats, Floats]: ...
def block_squares(curves: Array, *request: Any) -> Floats: ...
def principal_scores(
    curves: Array, main: Floats, upper: Floats, stride: int, n_threads: int
) -> tuple[Floats, Floats]: ...
def draw_sample(n: int, weights: Floats, seed: int, size: int) -> tuple[Array, Floats]: ...
def standing_for_all(weights: Floats, key: float) -> Floats: ...
def sample_size(population: int, k: int) -> int: ...
def baseline_size(width: int) -> int: ...
def typical_rows(n: int, count: int) -> list[int]: ...
def is_exact_costly(n: int, width: int) -> bool: ...
def degrees_of_freedom(weights: Floats, n: int) -> float: ...
def with_fixed_signs(basis: Floats) -> Floats: ...
def inverse_factor(positive: Floats) -> Floats: ...
def rounding_of(samples: Array) -> Floats: ...
def examined_size(width: int) -> int: ...
def missing_code(curves: Array, least_count: float) -> float | None: ...
def learn_screen(
    sample: Array, lengths: Floats, channel_weights: Floats, channels_first: bool
) -> Screen: ...
def automatic_channel_weights(curves: Array, n_channels: int, channels_first: bool) -> Floats: ...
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
def variance_rows(n: int, width: int) -> list[int]: ...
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
