"""What a call asks of an estimator, which estimators can give it, and so which advice the call can follow.

Every method and fixed parameter that a message names has passed `Demands.obstacle`, the test that refuses a call.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from .._causes import Cause, Remedy
from .._families.family import Family
from .._samples.batch import Batch
from .._types import Options
from .table import ESTIMATORS, Estimator


def _joined(words: Iterable[str], conjunction: str) -> str:
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def _fixing(names: Iterable[str], conjunction: str) -> str:
    """Fixed parameters go where the data do: to ``fit`` of a distribution, but to the constructor of a model."""
    return f", {conjunction} ".join(f"{name} with f{name}" for name in names) + ", passed with the data"


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(map(repr, names))


@dataclass(frozen=True)
class Demands:
    """The features of a model and of its data that not every estimator supports."""

    family: Family
    fixed: frozenset[str]
    predicted: frozenset[str] = frozenset()  # the parameters that have covariates
    incomplete: str | None = None  # "censored" or "truncated"
    weights: str | None = None  # "fractional" or "sampling", if they do not count units
    units: float = math.inf
    loc_is_implied: bool = False  # whether loc is 0 only because the method cannot estimate it, as in ``llogis.fit``

    @classmethod
    def of(cls, batch: Batch, loc_is_implied: bool = False) -> "Demands":
        """Those of a batch, whatever its size."""
        incomplete = "censored" if batch.upper is not None else "truncated" if batch.is_truncated else None
        weights = None if batch.has_whole_counts else "fractional" if batch.sampling_weights is None else "sampling"
        spec = batch.spec
        fixed, predicted = frozenset(spec.fixed), frozenset(spec.predictors)
        return cls(spec.family, fixed, predicted, incomplete, weights, loc_is_implied=loc_is_implied)

    @property
    def free(self) -> list[str]:
        return [name for name in self.family.parameters if name not in self.fixed]

    def obstacle(self, estimator: Estimator) -> str | None:
        """Why the estimator cannot be used, as the rest of a sentence that begins with its name."""
        if self.family.name not in estimator.families:
            return f"is for {' and '.join(estimator.families)} only"
        if self.predicted and not estimator.covariates:
            return "is for one sample (LogLogistic)"
        if unfixable := sorted(self.fixed - {"loc", *estimator.fixable}):
            return f"cannot hold {unfixable[0]} fixed (f{unfixable[0]})"
        if "loc" not in self.fixed and not estimator.free_loc:
            return "cannot estimate loc"
        if self.incomplete and not estimator.censored:
            return f"cannot use {self.incomplete} data"
        if self.weights and not estimator.counts:
            return "must rank or resample the units. Fractional or sampling weights do not count units"
        if self.weights == "sampling" and estimator.name == "cmle":
            return "cannot use sampling weights, because the bias then depends on how the sample was drawn"
        if self.units < max(estimator.least_n, len(self.free)):
            return "needs more values"
        return None

    def methods(self, among: Iterable[str] = ESTIMATORS) -> list[str]:
        """Those that can be used."""
        return [name for name in among if self.obstacle(ESTIMATORS[name]) is None]

    def choices(self, among: Iterable[str] = ESTIMATORS, *, data_are_read: bool = True) -> str:
        """Those methods, listed for a message. Before the data are read, the list says which take any data."""
        able = self.methods(among)
        general = replace(self, incomplete="censored", weights="fractional").methods(able)
        if data_are_read or not general or general == able:
            return _quoted(able)
        return f"{_quoted(able)} (of which {_quoted(general)} can take any censoring and counts)"

    def require(self, estimator: Estimator, *, data_are_read: bool = True) -> None:
        """Refuse an estimator that cannot be used, and name those that can."""
        obstacle = self.obstacle(estimator)
        if obstacle is None:
            return
        others = self.choices(data_are_read=data_are_read)
        remedy = f"The regression is fitted by {others}" if self.predicted else f"Use one of {others}"
        if self.loc_is_implied:
            remedy += ", with floc=0"
        if "loc" not in self.fixed and replace(self, fixed=self.fixed | {"loc"}).obstacle(estimator) is None:
            remedy += "; or pass floc with the data"
        raise ValueError(f"Method {estimator.name!r} {obstacle}. {remedy}.")

    def _can_hold(self, names: set[str], estimator: Estimator) -> bool:
        """Whether these free parameters could be fixed too. One must stay free, and a regression takes only ``fc``."""
        if not names < set(self.free) or (self.predicted and not names <= {"c"} - self.predicted):
            return False
        return replace(self, fixed=self.fixed | names).obstacle(estimator) is None

    def _is_meant(self, remedy: Remedy, estimator: Estimator, options: Options) -> bool:
        kinds = (None, "regression" if self.predicted else "sample", "positive" if self.family.starts_at_loc else "glo")
        if remedy.option and (remedy.option not in estimator.options or options.get(remedy.option) is True):
            return False
        return remedy.only in kinds and not (remedy.frees_loc and self.predicted)

    def _named(self, methods: Iterable[str]) -> str:
        floc = " with floc=0" if self.loc_is_implied and "loc" in self.fixed else ""
        return f"method {_joined(map(repr, methods), 'or')}{floc}"

    def _advice(self, remedy: Remedy, estimator: Estimator, details: Mapping[str, object]) -> str | None:
        """A remedy in words, or None if no estimator would accept the call that it asks for."""
        if remedy.methods:
            able = [name for name in self.methods(remedy.methods) if name != estimator.name]
            return remedy.text.format(methods=self._named(able)) if able else None
        if not (remedy.fix or remedy.fix_all or remedy.frees_loc or remedy.censors):
            return remedy.text.format(**details)
        changed = replace(self, fixed=self.fixed - {"loc"}) if remedy.frees_loc else self
        changed = replace(changed, incomplete="censored") if remedy.censors else changed
        # Where the call's own estimator cannot follow, the advice is to use maximum likelihood too.
        for chosen in (estimator, ESTIMATORS["mle"]):
            if remedy.fix:
                names = [name for name in remedy.fix if changed._can_hold({name}, chosen)]
                is_open = bool(names)
            else:
                names = [name for name in remedy.fix_all if name in self.free]
                is_open = changed._can_hold(set(names), chosen) and bool(names or not remedy.fix_all)
            if is_open:
                text = remedy.text.format(fix=_fixing(names, "or" if remedy.fix else "and"))
                return text if chosen is estimator else f"{text}, and use {changed._named(['mle'])}"
        return None

    def message(self, cause: Cause, estimator: Estimator, options: Options, details: Mapping[str, object]) -> str:
        """The problem, and then each of its remedies that this call can follow."""
        details = {"free": _joined(self.free, "and"), **details}
        meant = [remedy for remedy in cause.remedies if self._is_meant(remedy, estimator, options)]
        advice = [text for remedy in meant if (text := self._advice(remedy, estimator, details))]
        problem = cause.problem.format(**details) or f"The sample has {cause.label}."
        if not advice:
            return problem
        if len(advice) > 1:
            advice[-1] = f"or {advice[-1]}"
        sentence = "; ".join(advice)
        return f"{problem} {sentence[0].upper()}{sentence[1:]}."
