"""The tutorial in brief, on the Berkeley growth curves (Tuddenham and Snyder, 1954)."""

import tempfile
import warnings
from pathlib import Path

from fdars.datasets import load_growth

import fmk

ages, heights, children = load_growth(return_fdata=False)
fmk.show_config()
print(f"\nThese are the heights of {len(heights)} children, at {len(ages)} ages from 1 to 18.")

# Some of the candidates give this warning. Their stability, below, tells the same story.
warnings.filterwarnings("ignore", "two choices of p tie")
chosen = fmk.FunctionalKMeans("auto", features="auto", grid=ages, random_state=0).fit(heights)
print(f"Told nothing, fmk takes {chosen.n_clusters_} clusters, by {chosen.features_}.")

print("Other numbers come close, so we check which would survive another sample:\n")
merits = dict(zip(chosen.selection_["n_clusters"], chosen.selection_["merit"], strict=True))
stabilities = {}
for k in [k for k in merits if merits[k] > 0.6 * max(merits.values())]:
    candidate = fmk.FunctionalKMeans(k, grid=ages, random_state=0).fit(heights)
    stabilities[k] = fmk.describe(candidate, heights).stability.min()
    print(f"  k = {k}: merit {merits[k]:.2f}, least stability {stabilities[k]:.2f}")

steadiest = max(stabilities, key=stabilities.get)
model = fmk.FunctionalKMeans(steadiest, trim="auto", grid=ages, random_state=0).fit(heights)
print(f"\n{fmk.describe(model, heights)}\n")
agreement = fmk.match_labels(children["sex"], model.labels_).accuracy
print(f"The clusters match the children's sex, which fmk has not seen, for {agreement:.0%}.")

with tempfile.TemporaryDirectory() as folder:
    model.save(Path(folder) / "growth.fmk")
    loaded = fmk.load(Path(folder) / "growth.fmk")
new = heights[:3].copy()
new[1, 20] /= 10
print("\nThe saved model judges three curves, of which the second has a slipped decimal point:")
print(f"  labels {loaded.predict(new).tolist()}, outliers {loaded.is_outlier(new).tolist()}")
print("\ndocs/tutorial.md tells this story in full, with pictures.")
