"""Figures. Each function draws on `ax`, or on a new figure, and returns the axes.

They need matplotlib, which is imported on first use.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._api.estimator import fit_of, model_and_curves
from ._api.kmeans import FunctionalKMeans
from ._api.silhouette import silhouette_samples
from ._api.sweeps import PSweep
from ._runtime.checks import import_extra, whole_number
from ._runtime.types import Array, CurvesLike

__all__ = ["clusters", "p_evidence", "p_sweep", "replications", "silhouettes"]

_EVIDENCE_STYLES = {
    "separation": ".-",
    "evenness": ":",
    "crowding": ".-",
    "null_crowding": "--",
    "score": "o-",
}

_MOST_IN_A_LEGEND = 12


def clusters(
    model: FunctionalKMeans, X: CurvesLike, *, max_curves: int = 300, ax: Any = None
) -> Any:
    """Draw the curves by cluster, under their centres, with a panel a channel.

    Of more than `max_curves` curves, each cluster shows an equal number, evenly spaced through `X`.
    Under `trim`, outliers are dashed and black, and do not widen the axes.
    For several channels, `ax` and the result are arrays of axes.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> model = fmk.FunctionalKMeans(2, random_state=0).fit(X)
    >>> ax = fmk.plot.clusters(model, X)
    """
    fitted, curves = model_and_curves(model, X)
    layout, labels = fitted.layout, np.asarray(curves.apply(fitted.predict, np.int32))
    is_outlier = np.asarray(curves.apply(fitted.is_outlier, np.bool_))
    centres = layout.by_point_and_channel(fitted.centre_curves)
    panels = _panels(ax, layout.n_channels)
    whole_number("max_curves", max_curves)
    each = max(1, max_curves // len(centres)) if len(labels) > max_curves else len(labels)
    times = layout.grid
    if times.dtype.kind == "m":
        times = times / np.timedelta64(1, "s")
    halo = [
        import_extra("matplotlib.patheffects", "fmk.plot").withStroke(linewidth=4, foreground="w")
    ]

    for label, colour in enumerate(_colours(len(centres))):
        members = np.flatnonzero((labels == label) & ~is_outlier)
        picks = np.linspace(0, members.size, min(each, members.size), endpoint=False).astype(int)
        shown = layout.by_point_and_channel(curves.take(members[picks]).rows())
        alpha = float(np.clip(4 / np.sqrt(min(len(labels), max_curves) + 1), 0.1, 0.7))
        name = f"cluster {label} ({members.size:,})"
        for channel, panel in enumerate(panels):
            panel.plot(times, shown[:, :, channel].T, color=colour, alpha=alpha, linewidth=0.6)
            panel.plot(
                times,
                centres[label, :, channel],
                color=colour,
                linewidth=2,
                zorder=3,
                label=name,
                path_effects=halo,
            )
    if (odd := np.flatnonzero(is_outlier)).size:
        shown = layout.by_point_and_channel(curves.take(odd[:each]).rows())
        for channel, panel in enumerate(panels):
            panel.set_ylim(panel.get_ylim())
            lines = panel.plot(times, shown[:, :, channel].T, "k--", linewidth=0.7)
            lines[0].set_label(f"outliers ({odd.size:,})")
    if len(panels) > 1:
        for channel, panel in enumerate(panels):
            panel.set_title(layout.names[channel] if layout.names else f"channel {channel}")
    if len(centres) <= _MOST_IN_A_LEGEND:
        panels[0].legend(fontsize="x-small", ncols=1 + len(centres) // 5)
    return panels if len(panels) > 1 else panels[0]


def silhouettes(model: FunctionalKMeans, X: CurvesLike, *, ax: Any = None) -> Any:
    """Draw each curve's silhouette, sorted within its cluster, and their mean.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> model = fmk.FunctionalKMeans(2, random_state=0).fit(X)
    >>> ax = fmk.plot.silhouettes(model, X)
    """
    values, labels = silhouette_samples(model, X), np.asarray(model.predict(X))
    (ax,) = _panels(ax, 1)
    top, middles = 0.0, {}
    for label, colour in enumerate(_colours(len(model.cluster_centers_))):
        own = np.sort(values[labels == label])[::-1]
        if own.size:
            edges = top + np.arange(own.size + 1)
            ax.stairs(own, edges, orientation="horizontal", fill=True, color=colour)
            middles[f"{label} ({own.size:,})"] = edges.mean()
            top = edges[-1] + 0.02 * len(values)
    ax.axvline(values.mean(), color="black", linestyle="--", label=f"mean {values.mean():.3f}")
    if len(middles) <= 2 * _MOST_IN_A_LEGEND:
        ax.set_yticks(list(middles.values()), list(middles))
    ax.set(xlabel="silhouette", ylabel="cluster (curves)", ylim=(top, -0.02 * len(values)))
    ax.legend(loc="lower right")
    return ax


def p_sweep(sweep: PSweep, *, ax: Any = None) -> Any:
    """Draw the error of `fmk.sweep_p` against log p, with the L2 and truncated baselines.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> ax = fmk.plot.p_sweep(fmk.sweep_p(X, [0.1, 1, 10], y))
    """
    if sweep.errors is None:
        raise ValueError("this sweep has no errors to draw; pass the true classes to sweep_p as y")
    (ax,) = _panels(ax, 1)
    order = np.argsort(sweep.p_values)
    ax.plot(np.log10(sweep.p_values[order]), sweep.errors[order], marker=".", label="$d_p$")
    for name, style, colour in (("l2", "--", "C1"), ("truncated", ":", "C2")):
        if name in sweep.baseline_errors:
            label = "$L^2$" if name == "l2" else name
            ax.axhline(sweep.baseline_errors[name], linestyle=style, color=colour, label=label)
    ax.set(xlabel=r"$\log_{10} p$", ylabel="share misclassified", ylim=(-0.01, None))
    ax.legend()
    return ax


def p_evidence(model: Any, *, ax: Any = None) -> Any:
    """Draw what ``p="auto"`` saw at each candidate, and the p that it chose.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> model = fmk.FunctionalKMeans(2, random_state=0).fit(X)
    >>> ax = fmk.plot.p_evidence(model)
    """
    evidence = fit_of(model).evidence
    if evidence is None or not evidence["p"].size:
        raise ValueError('this model compared no candidates; fit it with p="auto", on more curves')
    (ax,) = _panels(ax, 1)
    p, mean, spread = evidence["p"], evidence["null_mean"], evidence["null_std"]
    ax.fill_between(p, mean - spread, mean + spread, color="0.85", label="null separation, ± sd")
    for name, style in _EVIDENCE_STYLES.items():
        if name in evidence:  # a loaded model has the columns that it was saved with
            ax.plot(p, evidence[name], style, label=name.replace("_", " "))
    ax.axvline(model.p_, color="black", linestyle="--", label=f"chosen p = {model.p_:.3g}")
    ax.set(xscale="log", xlabel="p")
    ax.legend(fontsize="small")
    return ax


def replications(
    results: Mapping[str, Any], *, ylabel: str = "share correct", ax: Any = None
) -> Any:
    """Draw a box for each named method, from its results over the replications.

    Examples
    --------
    >>> ax = fmk.plot.replications({"L2": [0.5, 0.6, 0.55], "auto": [0.9, 1.0, 1.0]})
    """
    if not results:
        raise ValueError("results is empty; map each method's name to its values")
    (ax,) = _panels(ax, 1)
    ax.boxplot([np.asarray(values, dtype=float) for values in results.values()])
    ax.set_xticks(range(1, len(results) + 1), list(results))
    ax.set_ylabel(ylabel)
    return ax


def _panels(ax: Any, count: int) -> Array:
    if ax is not None:
        if np.size(ax) != count:
            raise ValueError(f"this figure needs {count} axes, one a panel; ax has {np.size(ax)}")
        return np.ravel(ax)
    n_columns = min(count, 2 if count == 4 else 4)
    n_rows = -(-count // n_columns)
    size = (6.4, 4.2) if count == 1 else (4.2 * n_columns, 3.2 * n_rows)
    figure = import_extra("matplotlib.pyplot", "fmk.plot").figure(
        figsize=size, layout="constrained"
    )
    return np.array([figure.add_subplot(n_rows, n_columns, i + 1) for i in range(count)])


def _colours(count: int) -> list[Any]:
    if count <= 10:
        return [f"C{label}" for label in range(count)]
    return list(import_extra("matplotlib", "fmk.plot").colormaps["turbo"](np.linspace(0, 1, count)))
