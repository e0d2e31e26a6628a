"""`Demands`: the features of a call that not every estimator supports.

One test of them, `Demands.obstacle`, both refuses a call and chooses the advice in a message, so that no message names
a method or a fixed parameter that would itself be refused.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from .._data.batch import Batch
from .._data.censoring import is_observed_or_right_censored
from .._families.family import Family
from .._status import Remedy
from .table import ESTIMATORS, Estimator, estimator_for


def in_words(words: Sequence[str], before_last: str, between: str = ", ") -> str:
    """A list as a sentence has it, such as "a, b or c"."""
    return f"{between.join(words[:-1])}{before_last}{words[-1]}" if len(words) > 1 else words[0]


def _censoring_of(batch: Batch) -> str | None:
    if batch.upper is None:
        return None
    return "right" if is_observed_or_right_censored(batch.x, batch.upper).all() else "any"


def _weights_of(batch: Batch) -> str | None:
    if batch.has_whole_counts:
        return None
    return "fractional" if batch.sampling_weights is None else "sampling"


class Demands(NamedTuple):
    """The features of a model and of its data that not every estimator supports."""

    family: Family
    fixed: frozenset[str]
    predicted: frozenset[str] = frozenset()  # the parameters that have covariates
    censoring: str | None = None  # "right", or "any" if some values are left- or interval-censored
    is_truncated: bool = False
    weights: str | None = None  # "fractional" or "sampling", if they do not count units
    units: float = math.inf
    loc_is_implied: bool = False  # whether loc is 0 only because the method cannot estimate it, as in ``llogis.fit``
    data_are_read: bool = True

    @classmethod
    def of(cls, batch: Batch, loc_is_implied: bool = False) -> "Demands":
        """The demands of a batch's model and data. Its number of units is not among them."""
        return cls(
            batch.family,
            fixed=frozenset(batch.spec.fixed),
            predicted=frozenset(batch.spec.predictors),
            censoring=_censoring_of(batch),
            is_truncated=batch.is_truncated,
            weights=_weights_of(batch),
            loc_is_implied=loc_is_implied,
        )

    @property
    def free(self) -> list[str]:
        return [name for name in self.family.parameters if name not in self.fixed]

    def obstacle(self, estimator: Estimator) -> str | None:
        """Why the estimator cannot be used, as the rest of a sentence that begins with its name."""
        return self._obstacle_in_model(estimator) or self._obstacle_in_data(estimator)

    def _obstacle_in_model(self, estimator: Estimator) -> str | None:
        if self.family.name not in estimator.families and estimator.name != "mle":
            return self.family.obstacles.get("other estimators", f"is for {' and '.join(estimator.families)} only")
        if self.predicted and not estimator.covariates:
            return "is for one sample (LogLogistic)"
        if self.predicted and not self.family.is_logistic_in_logs and estimator.name != "mle":
            return "takes covariates for the log-logistic only"
        if unfixable := self.fixed - {"loc", *estimator.fixable}:
            return f"cannot hold {min(unfixable)} fixed (f{min(unfixable)})"
        if "loc" not in self.fixed and not estimator.free_loc:
            return "cannot estimate loc"
        if "loc" in self.fixed and not estimator.fixed_loc:
            return "estimates loc itself, and so cannot hold it fixed (floc)"
        return None

    def _obstacle_in_data(self, estimator: Estimator) -> str | None:
        if self.censoring == "right" and not estimator.right_censored and estimator.user_function is not None:
            return "cannot use censored data, since the function has no parameter event"
        if self.censoring and not estimator.right_censored:
            return "cannot use censored data"
        if self.censoring == "any" and not estimator.censored:
            return "cannot use censored data of this kind: it takes right-censoring, but no left- or interval-censoring"
        if self.is_truncated and not estimator.truncated:
            return "cannot use truncated data"
        if self.weights and not estimator.counts:
            return "must rank or resample the units. Fractional or sampling weights do not count units"
        if self.weights == "sampling" and estimator.name == "cmle":
            return "cannot use sampling weights, because the bias then depends on how the sample was drawn"
        if self.units < max(estimator.least_n, len(self.free)):
            return "needs more values"
        return None

    def methods(self, among: Iterable[str] = ESTIMATORS) -> list[str]:
        """The names of the estimators that meet these demands."""
        return [name for name in among if self.obstacle(ESTIMATORS[name]) is None]

    def choices(self, among: Iterable[str] = ESTIMATORS) -> str:
        """The `methods`, listed for a message. Before the data are read, the list says which take any data."""
        able = self.methods(among)
        listed = ", ".join(map(repr, able))
        general = self._replace(censoring="any", weights="fractional").methods(able)
        if self.data_are_read or general in ([], able):
            return listed
        return f"{listed} (of which {', '.join(map(repr, general))} can take any censoring and counts)"

    def estimator(self, method: object) -> Estimator:
        """The estimator for a name or a function, if it can be used."""
        estimator = estimator_for(method, self.family)
        if estimator is None:
            raise ValueError(f"Unknown method {method!r}. Choose one of {self.choices()}.")
        self.require(estimator)
        return estimator

    def require(self, estimator: Estimator) -> None:
        """Refuse an estimator that cannot be used, with the names of those that can."""
        obstacle = self.obstacle(estimator)
        if obstacle is None:
            return
        choices = self.choices(name for name, row in ESTIMATORS.items() if not (self.censoring and row.by_percentiles))
        if self.family.name not in estimator.families:
            remedy = f"For {self.family.name} use one of {choices}"
        elif self.predicted:
            remedy = f"The regression is fitted by {choices}"
        else:
            remedy = f"Use one of {choices}"
        if self.loc_is_implied:
            remedy += ", with floc=0"
        if self._replace(fixed=self.fixed | {"loc"}).obstacle(estimator) is None:
            remedy += "; or pass floc with the data"
        raise ValueError(f"Method {estimator.name!r} {obstacle}. {remedy}.")

    def _can_hold(self, names: set[str], estimator: Estimator) -> bool:
        """Whether these free parameters could be fixed too. One must stay free, and a regression holds only shapes."""
        if not names < set(self.free) or (self.predicted and not names <= set(self.family.shapes) - self.predicted):
            return False
        return self._replace(fixed=self.fixed | names).obstacle(estimator) is None

    def advice(self, remedy: Remedy, estimator: Estimator, details: Mapping[str, object]) -> str | None:
        """A remedy in words, or None if no estimator would accept the call that it asks for."""
        floc = " with floc=0" if self.loc_is_implied and not remedy.frees_loc else ""
        if remedy.methods:
            able = [repr(name) for name in self.methods(remedy.methods) if name != estimator.name]
            return remedy.text.format(methods=f"method {in_words(able, ' or ')}{floc}") if able else None
        if not remedy.changes_model:
            return remedy.text.format(**details)
        if remedy.frees_loc and (self.predicted or self.family.is_defective):
            return None
        changed = self
        if remedy.frees_loc:
            changed = changed._replace(fixed=self.fixed - {"loc"})
        if remedy.censors:
            changed = changed._replace(censoring="any")
        # Where the call's own estimator cannot follow, the advice is to use maximum likelihood too.
        for chosen, addition in ((estimator, ""), (ESTIMATORS["mle"], f", and use method 'mle'{floc}")):
            names = [name for name in remedy.fix if changed._can_hold({name}, chosen)]
            together = [name for name in remedy.fix_all if name in self.free]
            has_nothing_to_fix = (remedy.fix or remedy.fix_all) and not together
            if names or (not has_nothing_to_fix and changed._can_hold(set(together), chosen)):
                # Fixed parameters go where the data do: to ``fit`` of a distribution, but to a model's constructor.
                between = ", or " if names else ", and "
                fix = between.join(f"{name} with f{name}" for name in names or together)
                return remedy.text.format(fix=f"{fix}, passed with the data") + addition
        return None
