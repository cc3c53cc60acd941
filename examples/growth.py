"""The tutorial in brief, on the Berkeley growth curves (Tuddenham and Snyder, 1954)."""

import tempfile
from pathlib import Path

import numpy as np
from fdars.datasets import load_growth

import fmk

ages, heights, children = load_growth(return_fdata=False)
fmk.show_config()
print(f"\nThese are the heights of {len(heights)} children, at {len(ages)} ages from 1 to 18.")

model = fmk.FunctionalKMeans("auto", features="auto", trim="auto", grid=ages, random_state=0)
model.fit(heights)
print(f"Told nothing, fmk finds:\n\n{fmk.describe(model, heights)}\n")
agreement = fmk.match_labels(children["sex"], model.labels_).accuracy
print(f"The clusters match the children's sex, which fmk has not seen, for {agreement:.0%}.")

print("\nThese are the best answers that differ clearly, with the chosen one first:")
for answer in fmk.alternatives(model, heights):
    description = fmk.describe(answer, heights)
    overlap, stability = np.triu(description.overlap, 1).max(), description.stability.min()
    print(
        f"  {answer.n_clusters_} clusters: greatest overlap {overlap:.2f}, "
        f"least stability {stability:.2f}"
    )

with tempfile.TemporaryDirectory() as folder:
    model.save(Path(folder) / "growth.fmk")
    loaded = fmk.load(Path(folder) / "growth.fmk")
new = heights[:3].copy()
new[1, 20] /= 10
print("\nThe saved model judges three curves, of which the second has a slipped decimal point:")
print(f"  labels {loaded.predict(new).tolist()}, outliers {loaded.is_outlier(new).tolist()}")
print("\ndocs/tutorial.md tells this story in full, with pictures.")
