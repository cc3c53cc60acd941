"""From a table's covariates to the standardised columns that a mixture reads."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._read.visits import Trajectories, by_channel, subject_of_visit, subjects_of_visits
from .._runtime.types import Array, Floats

# A column is collinear if the ones before it leave less than this share of its variance.
_COLLINEAR = 1e-10
# The time of a fit grows with the square of their number.
_MOST_COLUMNS = 50


@dataclass(frozen=True)
class Encoding:
    adjust_for: tuple[str, ...] = ()
    membership: tuple[str, ...] = ()
    categories: dict[str, tuple[str, ...] | None] = field(default_factory=dict)
    """For each of those covariates, its levels. All but the first get an indicator."""
    levels: Floats = field(default_factory=lambda: np.empty(0))
    scales: Floats = field(default_factory=lambda: np.empty(0))
    """Each column's mean and standard deviation over the training visits."""

    @classmethod
    def of(
        cls, visits: Trajectories, adjust_for: tuple[str, ...], membership: tuple[str, ...]
    ) -> "Encoding":
        is_measured, categories = _is_measured(visits), dict[str, tuple[str, ...] | None]()
        for name in dict.fromkeys(adjust_for + membership):
            values, levels = _covariate(visits, name)
            seen = np.unique(values[is_measured & ~np.isnan(values)])
            if seen.size == 1:
                raise ValueError(
                    f"the covariate {name!r} is constant, so it has no effect; leave it out"
                )
            categories[name] = levels and tuple(levels[int(code)] for code in seen)
        encoding = cls(adjust_for, membership, categories)
        if not categories:
            return encoding
        if (n_columns := len(encoding.column_names())) > _MOST_COLUMNS:
            raise ValueError(
                f"the covariates make {n_columns:,} columns, with one for each level, and the "
                f"limit is {_MOST_COLUMNS}; join the rare levels, or leave some covariates out"
            )
        columns = encoding.columns(visits)[is_measured]
        encoding = replace(encoding, levels=columns.mean(axis=0), scales=columns.std(axis=0))
        if collinear := encoding.first_collinear(
            np.ones((len(visits), 1)), encoding.scaled(visits)[1], membership
        ):
            raise ValueError(
                f"the covariate {collinear!r} is collinear with the others in membership; leave it "
                "out"
            )
        return encoding

    def column_names(self, covariates: tuple[str, ...] | None = None) -> list[str]:
        """Those of these covariates, or of all."""
        names = []
        for name in self.categories if covariates is None else covariates:
            levels = self.categories[name]
            names += [f"{name}={level}" for level in levels[1:]] if levels else [name]
        return names

    def positions(self, covariates: tuple[str, ...]) -> Array:
        """Where the columns of these covariates lie among all."""
        return np.array(
            list(map(self.column_names().index, self.column_names(covariates))), np.int32
        )

    def columns(self, visits: Trajectories) -> Floats:
        """A row for each visit, in the data's units. Only a visit without values may have NaN."""
        columns = [np.empty((len(visits.times), 0))]
        for name, levels in self.categories.items():
            values = _in_levels(visits, name, levels)
            if name in self.membership:
                values = _of_whole_subject(visits, name, values)
            if (bad := np.flatnonzero(~np.isfinite(values) & _is_measured(visits))).size:
                raise ValueError(
                    f"the covariate {name!r} is missing or infinite for "
                    f"{subject_of_visit(visits, bad[0])}; fill it in, or drop that visit"
                )
            own = values[:, np.newaxis]
            columns.append(
                np.where(np.isnan(own), own, own == np.arange(1, len(levels))) if levels else own
            )
        return np.hstack(columns)

    def scaled(self, visits: Trajectories) -> tuple[Floats, Floats]:
        """The adjustments of each visit, and the predictors of each subject."""
        if not self.categories:
            return np.empty((len(visits.times), 0)), np.empty((len(visits), 0))
        columns = np.nan_to_num(
            (self.columns(visits) - self.levels) / self.scales, posinf=0, neginf=0
        )
        adjustments = columns[:, self.positions(self.adjust_for)]
        predictors = columns[visits.ends[:-1]][:, self.positions(self.membership)]
        return np.ascontiguousarray(adjustments), np.ascontiguousarray(predictors)

    def first_collinear(
        self, given: Floats, columns: Floats, covariates: tuple[str, ...]
    ) -> str | None:
        """The first of these covariates' columns that adds nothing to those before it."""
        for at, name in enumerate(self.column_names(covariates)):
            earlier, column = np.hstack([given, columns[:, :at]]), columns[:, at]
            rest = column - earlier @ np.linalg.lstsq(earlier, column, rcond=None)[0]
            if rest @ rest <= _COLLINEAR * len(column):
                return name
        return None


def _is_measured(visits: Trajectories) -> Array:
    return np.asarray(~np.isnan(by_channel(visits)).all(axis=1))


def _covariate(visits: Trajectories, name: str) -> tuple[Floats, tuple[str, ...] | None]:
    if name not in visits.covariates:
        raise ValueError(
            f"the covariate {name!r} is missing from these subjects, who have "
            f"{list(visits.covariates)}; name it in fmk.trajectories(..., covariates=[...])"
        )
    return visits.covariates[name]


def _in_levels(visits: Trajectories, name: str, levels: tuple[str, ...] | None) -> Floats:
    """The covariate's numbers or, if the model has levels for it, its positions among those."""
    values, own_levels = _covariate(visits, name)
    if levels is None:
        if own_levels:
            raise ValueError(
                f"the covariate {name!r} holds text, but the model was fitted on numbers"
            )
        return values
    is_known, codes = ~np.isnan(values), np.full(len(values), np.nan)
    present, places = np.unique(values[is_known], return_inverse=True)
    texts = [own_levels[int(one)] if own_levels else f"{one:.15g}" for one in present]
    codes[is_known] = np.array(
        [levels.index(text) if text in levels else np.nan for text in texts]
    )[places]
    if (unseen := np.flatnonzero(is_known & np.isnan(codes) & _is_measured(visits))).size:
        text = texts[np.searchsorted(present, values[unseen[0]])]
        raise ValueError(
            f"the covariate {name!r} has the level {text!r} for "
            f"{subject_of_visit(visits, unseen[0])}, which the fit never saw; it knows "
            f"{list(levels)}. Mend it, or fit again with that level"
        )
    return codes


def _of_whole_subject(visits: Trajectories, name: str, values: Floats) -> Floats:
    """A predictor of membership may be recorded at only some of a subject's visits."""
    if not len(visits):
        return values
    least, most = (bound.reduceat(values, visits.ends[:-1]) for bound in (np.fmin, np.fmax))
    if (changing := np.flatnonzero(least < most)).size:
        subject = subject_of_visit(visits, visits.ends[changing[0]])
        raise ValueError(
            f"the covariate {name!r} changes within {subject}, "
            "so it cannot predict membership; use its value at baseline, or move it to adjust_for"
        )
    return np.asarray(least[subjects_of_visits(visits)])
