"""Several fits of the same curves, which share whatever they can."""

from dataclasses import replace

from .._data.curves import Source
from .._model.fit import Fit
from .._select.choice import Choice
from .choosing import Decision, chooser_for, decide
from .diagnoses import diagnose, warn_of
from .gap_settling import settle_on_observed
from .modelling import build_model
from .pipeline import choose, result
from .plan import Plan
from .preparing import prepare
from .training import Training, learn_covariance, search, settle
from .trimming import trim
from .validity import valid_curves


class Sweep:
    """The curves are prepared once, as `plan` asks. Of several fits, only one warns of a fault."""

    def __init__(self, curves: Source, plan: Plan) -> None:
        self._plan = plan
        self.valid = valid_curves(curves, plan)
        self._prepared = prepare(self.valid.curves, plan)
        self._trainings: dict[str, Training] = {}
        self._warned: set[str] = set()

    def decide(self) -> Decision:
        """What the first plan chooses."""
        return choose(self._prepared, self._plan)

    def survey(self) -> Choice:
        """Every candidate of the first plan. At one k, every kind of features varies its p."""
        chooser = chooser_for(self._prepared.screened(), self._plan)
        return replace(chooser, varies_every_p=len(self._plan.ks) == 1).choose()

    def fit(self, plan: Plan, decided: Decision | None = None) -> Fit:
        """Fit a plan that leaves nothing to choose. `decided` is the choice behind it, if any."""
        prepared = self._prepared
        if plan.trim:
            decision = choose(prepared, plan)
            training = learn_covariance(decision.kept, decision.plan)
        else:
            decision = decide([prepared.representation_for(plan)], plan)
            training = self._shared_training(decision)
        if decided:
            decision = replace(decision, asked=decided.asked, choice=decided.choice)
        plan = decision.plan
        clusters = settle(search(training, plan), training, plan)
        clusters = settle_on_observed(clusters, prepared, decision)
        kept = trim(clusters, prepared, decision)
        model = build_model(clusters, kept, training, plan, prepared.allows_gaps)
        diagnoses = diagnose(model, clusters, kept.outliers, prepared, decision)
        warn_of(*(one for one in diagnoses if one.kind not in self._warned))
        self._warned |= {one.kind for one in diagnoses}
        return result(model, clusters, kept, diagnoses, self.valid, prepared, decision)

    def _shared_training(self, decision: Decision) -> Training:
        name = decision.kept.features.name
        if name not in self._trainings:
            largest = decision.plan.with_search(n_clusters=self._plan.most_clusters)
            self._trainings[name] = learn_covariance(decision.kept, largest)
        return self._trainings[name]
