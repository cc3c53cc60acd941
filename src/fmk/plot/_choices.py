"""Figures of the choices behind a fit: p, the number of clusters and the features."""

from collections.abc import Mapping
from string import ascii_uppercase
from typing import Any

import numpy as np

from .._api.estimator import fit_of
from .._api.sweeps import PSweep
from .._api.trajectory_mixture import TrajectoryMixture
from ._panels import AS_WRITTEN, wrapped_panels

_EVIDENCE_STYLES = {
    "separation": ".-",
    "evenness": ":",
    "crowding": ".-",
    "null_crowding": "--",
    "score": "o-",
}


def selection(model: Any, *, ax: Any = None) -> Any:
    """Draw the merit of each candidate for k and the features, and mark the chosen one.

    Candidates with the same letter are the same answer, and A is the chosen one. A hollow marker
    shows no evidence of clusters. For a `TrajectoryMixture`, it draws each k's BIC and ICL.

    Parameters
    ----------
    model : FunctionalKMeans, MahalanobisEmbedding or TrajectoryMixture
        Fitted with ``n_clusters="auto"``, a sequence, or ``features="auto"``.
    ax : matplotlib Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    See Also
    --------
    p_evidence : The same for the choice of p.

    Examples
    --------
    >>> X = fmk.datasets.make_curves(n_clusters=3, separation=5, random_state=0).X
    >>> ax = fmk.plot.selection(fmk.FunctionalKMeans("auto", random_state=0).fit(X))
    """
    if isinstance(model, TrajectoryMixture):
        return _criteria(model, *wrapped_panels(ax, 1))
    table = fit_of(model).selection
    if table is None:
        raise ValueError(
            'this model chose nothing; fit it with n_clusters="auto" or features="auto"'
        )
    (ax,) = wrapped_panels(ax, 1)
    ks, merits = table["n_clusters"], table["merit"]
    for features, colour in (("values", "C0"), ("shape", "C1")):
        if (own := (table["features"] == features) & (ks > 1)).any():
            ax.plot(
                ks[own],
                merits[own],
                "o-",
                color=colour,
                markerfacecolor="w",
                label=f"by {features}",
            )
            passed = own & table["has_clusters"]
            ax.plot(ks[passed], merits[passed], "o", color=colour)
    # A model that an earlier release saved has no answers.
    for k, merit, answer in zip(ks, merits, table.get("answer", []), strict=False):
        if k > 1:
            letter = ascii_uppercase[answer] if answer < len(ascii_uppercase) else str(answer)
            ax.annotate(letter, (k, merit), (0, 9), textcoords="offset points", ha="center")
    at = table["chosen"].argmax()
    name = f"chosen: k = {ks[at]}, by {table['features'][at]}"
    ax.plot(ks[at], merits[at], "ko", markersize=14, markerfacecolor="none", label=name)
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    ax.set(xlabel="number of clusters (hollow: no evidence of clusters)", ylabel="merit")
    ax.margins(y=0.12)
    ax.legend(title="same letter: same answer" * ("answer" in table), title_fontsize="small")
    return ax


def _criteria(model: TrajectoryMixture, ax: Any) -> Any:
    table = model.__fmk_fit__().selection
    ks = np.unique(table["n_clusters"])
    for name in ("bic", "icl"):
        least = [table[name][table["n_clusters"] == k].min() for k in ks]
        ax.plot(ks, least, "o-", label=name.upper())
    chosen = model.n_clusters_, table["bic"][table["chosen"].argmax()]
    ax.plot(*chosen, "ko", markersize=14, markerfacecolor="none", label=f"chosen: k = {chosen[0]}")
    ax.set(xlabel="number of clusters", ylabel="criterion (lower is better)", xticks=ks)
    ax.legend()
    return ax


def p_evidence(model: Any, *, ax: Any = None) -> Any:
    """Draw what ``p="auto"`` saw at each candidate, and the p that it chose.

    Parameters
    ----------
    model : FunctionalKMeans or MahalanobisEmbedding
        Fitted with ``p="auto"``.
    ax : matplotlib Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    See Also
    --------
    selection : The same for the choice of k and of the features.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> model = fmk.FunctionalKMeans(2, random_state=0).fit(X)
    >>> ax = fmk.plot.p_evidence(model)
    """
    evidence = fit_of(model).evidence
    if evidence is None or not evidence["p"].size:
        raise ValueError('this model compared no candidates; fit it with p="auto", on more curves')
    (ax,) = wrapped_panels(ax, 1)
    for name, line in _EVIDENCE_STYLES.items():
        if name in evidence:  # a loaded model has the columns that it was saved with
            ax.plot(evidence["p"], evidence[name], line, label=name.replace("_", " "))
    ax.axvline(model.p_, color="black", linestyle="--", label=f"chosen p = {model.p_:.3g}")
    ax.set(xscale="log", xlabel="p", ylabel="share, or score")
    ax.legend(fontsize="small")
    return ax


def p_sweep(sweep: PSweep, *, ax: Any = None) -> Any:
    """Draw the error of `fmk.sweep_p` against log p, with the L2 and truncated baselines.

    Parameters
    ----------
    sweep : PSweep
        The result of `fmk.sweep_p`, which was given the true classes.
    ax : matplotlib Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    See Also
    --------
    p_evidence : What fmk sees at each p without the classes.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> ax = fmk.plot.p_sweep(fmk.sweep_p(X, [0.1, 1, 10], y))
    """
    if sweep.errors is None:
        raise ValueError("this sweep has no errors to draw; pass the true classes to sweep_p as y")
    (ax,) = wrapped_panels(ax, 1)
    order = np.argsort(sweep.p_values)
    ax.plot(np.log10(sweep.p_values[order]), sweep.errors[order], marker=".", label="$d_p$")
    for name, style, colour in (("l2", "--", "C1"), ("truncated", ":", "C2")):
        if name in sweep.baseline_errors:
            label = "$L^2$" if name == "l2" else name
            ax.axhline(sweep.baseline_errors[name], linestyle=style, color=colour, label=label)
    ax.set(xlabel=r"$\log_{10} p$", ylabel="share misclassified", ylim=(-0.01, None))
    ax.legend()
    return ax


def replications(
    results: Mapping[str, Any], *, ylabel: str = "share correct", ax: Any = None
) -> Any:
    """Draw a box for each named method, from its results over the replications.

    Parameters
    ----------
    results : mapping from str to arrays
        Each method's results.
    ylabel : str, default="share correct"
        What the results measure.
    ax : matplotlib Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    See Also
    --------
    fmk.match_labels : Gives the share correct.

    Examples
    --------
    >>> ax = fmk.plot.replications({"L2": [0.5, 0.6, 0.55], "auto": [0.9, 1.0, 1.0]})
    """
    if not results:
        raise ValueError("results is empty; map each method's name to its values")
    (ax,) = wrapped_panels(ax, 1)
    ax.boxplot([np.asarray(values, dtype=float) for values in results.values()])
    ax.set_xticks(range(1, len(results) + 1), list(results), **AS_WRITTEN)
    ax.set_ylabel(ylabel, **AS_WRITTEN)
    return ax
