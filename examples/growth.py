"""Cluster the Berkeley growth curves (Tuddenham and Snyder, 1954), and compare with sex."""

from fdars.datasets import load_growth

import fmk

ages, heights, children = load_growth(return_fdata=False)
fmk.show_config()

for title, params in {"L2": {"metric": "l2"}, "p = 0.1": {"p": 0.1}, "Defaults": {}}.items():
    model = fmk.FunctionalKMeans(2, grid=ages, random_state=0, **params).fit(heights)
    match = fmk.match_labels(children["sex"], model.labels_)
    chosen = f" (chose p = {model.p_:.2g})" if model.p_evidence_ else ""
    print(f"\n{title}{chosen}: {match.accuracy:.3f} correct")
    print(" " * 8 + "".join(f"  cluster {cluster}" for cluster in match.clusters))
    for sex, counts in zip(match.classes, match.confusion, strict=True):
        print(f"{sex:8}" + "".join(f"{count:11}" for count in counts))
