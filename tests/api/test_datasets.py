import numpy as np
import pytest

import fmk

VARIANCES = np.array([1 / 2, 1 / 3, 1 / 4, *(1 / np.arange(5, 102) ** 2)])


@pytest.mark.parametrize(("case", "shifted"), [("i", slice(3)), ("ii", slice(3, None))])
def test_one_channel_cases_have_the_papers_moments(case, shifted):
    X, y, _ = fmk.datasets.make_paper_case(case, n_per_cluster=20_000, random_state=0)
    gap = X[y == 1].mean(axis=0) - X[y == 0].mean(axis=0)
    assert fmk.inner_product([gap])[0, 0] == pytest.approx(VARIANCES[shifted].sum(), rel=0.05)
    spectrum = fmk.MahalanobisEmbedding(p=1).fit(X[y == 0]).eigenvalues_
    assert spectrum[:8] == pytest.approx(VARIANCES[:8], rel=0.05)


@pytest.mark.parametrize("case", ["iii", "iv"])
def test_two_channel_cases_are_correlated(case):
    X, y, grid = fmk.datasets.make_paper_case(case, n_per_cluster=5_000, random_state=0)
    assert X.shape == (10_000, grid.size, 2)
    assert np.corrcoef(X[y == 0, 40].T)[0, 1] == pytest.approx(0.5, abs=0.04)


def test_make_curves_is_seeded_and_balanced():
    one, again = (fmk.datasets.make_curves(90, 20, 2, 3, random_state=1) for _ in "12")
    assert one.X.shape == (90, 20, 2)
    assert (one.X == again.X).all()
    assert np.bincount(one.y).tolist() == [30, 30, 30]
