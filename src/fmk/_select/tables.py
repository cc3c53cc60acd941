"""What a choice saw, as the columns of `p_evidence_` and `selection_`."""

import numpy as np

from .._distance.spectrum import effective_dimension
from .._runtime.types import Columns
from .choice import Choice
from .measures import DIFFERENT, agreement, diversity
from .survey import Candidate

_EVIDENCE_COLUMNS = (
    "p",
    "dimension",
    "separation",
    "crowding",
    "null_crowding",
    "z",
    "evenness",
    "score",
)


def evidence_table(choice: Choice) -> Columns:
    """A row for each candidate p, under the chosen k and features."""
    rungs = choice.winner.ladder if choice.winner else []
    rows = [_row(one) for one in rungs]
    return {name: np.array([row[name] for row in rows], float) for name in _EVIDENCE_COLUMNS}


def selection_table(choice: Choice, least_k: int, has_p: bool) -> Columns:
    """A row for each k under each kind of features."""
    answers = _answers(choice)
    rows = []
    for one in choice.finalists:
        rows.append(
            {
                "features": one.features.name,
                "n_clusters": one.k,
                "p": one.p if has_p else 0.0,
                "z": one.z,
                "has_clusters": choice.has_clusters and (one is choice.winner or one.z > 0),
                "diversity": diversity(one.labels),
                "crowding": one.crowding,
                "score": one.score,
                "merit": one.merit,
                "overlap": one.overlap,
                "answer": answers[one],
                "chosen": one is choice.winner,
            }
        )
    if least_k == 1 or not rows:
        unsurveyed = {
            "features": (choice.finalists[0] if choice.winner else choice).features.name,
            "n_clusters": least_k,
            **dict.fromkeys(("p", "z"), 0.0),
            "has_clusters": False,
            **dict.fromkeys(("diversity", "crowding", "score", "merit", "overlap"), 0.0),
            "answer": max(answers.values()) + 1 if choice.winner else 0,
            "chosen": choice.winner is None,
        }
        rows.insert(0, unsurveyed)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _row(one: Candidate) -> dict[str, float]:
    measures = {name: getattr(one, name) for name in _EVIDENCE_COLUMNS if name != "dimension"}
    return measures | {"dimension": float(effective_dimension(one.shares))}


def _answers(choice: Choice) -> dict[Candidate, int]:
    """Number the answers from 0, which is the chosen one. Each is led by its best candidate."""
    leaders: list[Candidate] = []
    answers = {}
    for one in sorted(choice.finalists, key=lambda one: (one is not choice.winner, -one.merit)):
        same = (agreement(one.labels, leader.labels) >= DIFFERENT for leader in leaders)
        number = next((at for at, is_same in enumerate(same) if is_same), len(leaders))
        if number == len(leaders):
            leaders.append(one)
        answers[one] = number + (choice.winner is None)
    return answers
