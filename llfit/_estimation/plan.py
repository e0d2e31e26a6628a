"""From the keywords of a call to a `Plan`: an estimator, its checked options, and the model to fit.

`Demands` are the features of a call that not every estimator supports. One test of them, `Demands.obstacle`, both
refuses a call and chooses the advice in a message, so that no message names a method or a fixed parameter that
would itself be refused.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .. import _status
from .._data.arguments import CHECKS, OptionError, flag, seed_from, without_astropy
from .._data.batch import Batch, Estimates, written_out
from .._data.spec import Spec
from .._families.family import Family
from .._resampling.samplers import has_large_counts
from .._status import Cause, Remedy
from .._types import Array, Numbers, Options
from .bias_corrected import DEFAULT_TRIM
from .likelihood import higher_limit, screened
from .table import ESTIMATORS, Estimator

if TYPE_CHECKING:
    from .._data.observations import Observations

# Resamples that an estimator takes within each resample of an interval or a test. They add half a percent
# to the variance of a resampled estimate.
_NESTED_RESAMPLES = 200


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
        if self.family.is_defective and estimator.name != "mle":
            return "cannot fit a cure fraction"
        if self.family.name not in estimator.families and estimator.name != "mle":
            return f"is for {' and '.join(estimator.families)} only"
        if self.predicted and not estimator.covariates:
            return "is for one sample (LogLogistic)"
        if self.predicted and not self.family.is_logistic_in_logs and estimator.name != "mle":
            return "takes covariates for the log-logistic only"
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
        if self.family.name not in estimator.families:
            remedy = f"For {self.family.name} use one of {others}"
        if self.loc_is_implied:
            remedy += ", with floc=0"
        if "loc" not in self.fixed and replace(self, fixed=self.fixed | {"loc"}).obstacle(estimator) is None:
            remedy += "; or pass floc with the data"
        raise ValueError(f"Method {estimator.name!r} {obstacle}. {remedy}.")

    def _can_hold(self, names: set[str], estimator: Estimator) -> bool:
        """Whether these free parameters could be fixed too. One must stay free, and a regression holds only shapes."""
        if not names < set(self.free) or (self.predicted and not names <= set(self.family.shapes) - self.predicted):
            return False
        return replace(self, fixed=self.fixed | names).obstacle(estimator) is None

    def _is_meant(self, remedy: Remedy, estimator: Estimator, options: Options) -> bool:
        kinds = (
            None,
            "regression" if self.predicted else "sample",
            "positive" if self.family.starts_at_loc else "either skew",
            "cure" if self.family.is_defective else None,
        )
        if remedy.option and (remedy.option not in estimator.options or options.get(remedy.option) is True):
            return False
        return remedy.only in kinds and not (remedy.frees_loc and (self.predicted or self.family.is_defective))

    def _named(self, methods: Iterable[str]) -> str:
        floc = " with floc=0" if self.loc_is_implied and "loc" in self.fixed else ""
        return f"method {_joined(map(repr, methods), 'or')}{floc}"

    def _advice(self, remedy: Remedy, estimator: Estimator, details: Mapping[str, object]) -> str | None:
        """A remedy in words, or None if no estimator would accept the call that it asks for."""
        if remedy.methods:
            able = [name for name in self.methods(remedy.methods) if name != estimator.name]
            return remedy.text.format(methods=self._named(able)) if able else None
        if not remedy.changes_model:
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


@dataclass(slots=True)
class Plan:
    """Call it with a batch to get the estimates."""

    estimator: Estimator
    options: Options
    spec: Spec  # of the batches that `batch` builds; a batch from elsewhere brings its own
    loc_is_implied: bool = False  # whether loc is 0 only because the estimator cannot estimate it
    takes_keywords: bool = True  # whether the public call can be given another method or model

    @property
    def least_n(self) -> int:
        if "trim" in self.options:
            return max(math.ceil((1 - 1e-9) / self.options["trim"]), 3)
        return max(self.estimator.least_n, len(self.spec.free))

    def batch(self, x: Array, upper: Array | None = None) -> Batch:
        return Batch(x, self.spec, upper)

    def require_support_for(self, batch: Batch) -> None:
        if self.estimator.name != "mle":  # which supports everything
            Demands.of(batch, self.loc_is_implied).require(self.estimator)

    def __call__(self, batch: Batch) -> Estimates:
        """Estimates for every row. Rows that cannot be fitted are nan, with the cause in their status."""
        shortcut = self.estimator.shortcut
        if shortcut and len(batch) == 1 and (found := shortcut(batch)):
            return Estimates(np.array([found]), np.zeros(1, dtype=np.int64))
        if batch.weights is not None and not self.estimator.counts:
            as_counts = has_large_counts(batch) & self.estimator.resamples_counts
            return written_out(self._screened, batch, as_counts)
        return self._screened(batch)

    def _screened(self, batch: Batch) -> Estimates:
        function = self.estimator.function
        return screened(partial(function, **self.options) if self.options else function, batch, self.least_n)

    def nested(self, seed: int) -> "Plan":
        """The plan to run on a block of resamples."""
        if self.estimator.name != "boot" and "n_resamples" not in self.options:
            return self
        count = min(self.options.get("n_resamples", _NESTED_RESAMPLES), _NESTED_RESAMPLES)
        return replace(self, options={**self.options, "n_resamples": count, "seed": seed})

    def base(self, name: str) -> "Plan":
        """The plan for an estimator on which this one builds, with the options that the two share."""
        other = ESTIMATORS[name]
        shared = {key: value for key, value in self.options.items() if key in other.keywords}
        return Plan(other, shared, self.spec)

    def messages(self, batch: Batch, status: int) -> list[str]:
        """The caveats of a one-row batch in words. A failure is raised instead."""
        loc = float(np.ravel(batch.fixed.get("loc", np.nan))[0])
        counts = np.ones(batch.n) if batch.frequencies is None else batch.frequencies[0]
        n = round(counts.sum())
        details = {
            "method": self.estimator.name,
            "least": self.least_n,
            "n": n,
            "size": {0: "is empty", 1: "has only one value"}.get(n, f"has {n}"),
            "loc": loc,
            "outside": math.ceil(counts[batch.high[0] <= loc].sum()),
            "infinite": math.ceil(counts[(batch.x[0] == np.inf) | (batch.high[0] == -np.inf)].sum()),
            "end": "loc" if batch.family.starts_at_loc else "loc + scale / k",
            "tail": "c" if batch.family.starts_at_loc else "1 / |k|",
        }
        found = _status.causes_of(status)
        if status & _status.LIMIT_IS_HIGHER and not status & _status.FAILED:
            details["limit"] = higher_limit(batch, self.estimator.name, status)
        demands = replace(Demands.of(batch, self.loc_is_implied), units=max(batch.n, counts.sum()))
        messages = []
        said: set[_status.Remedy] = set()
        for cause in found:
            remedies = tuple(remedy for remedy in cause.remedies if remedy not in said)
            if not self.takes_keywords:
                remedies = tuple(remedy for remedy in remedies if not (remedy.changes_model or remedy.methods))
            messages.append(demands.message(replace(cause, remedies=remedies), self.estimator, self.options, details))
            said.update(remedies)
        if found and found[0].error is not None:
            raise found[0].error(messages[0])
        return messages


def _fixed_value(key: str, value: object, positive: bool) -> Numbers:
    """A fixed parameter as a float, or as an array with a value per series."""
    number: Numbers
    if type(value) is float or type(value) is int:
        number = float(value)
    else:
        array = np.asarray(without_astropy(value, key))
        if array.dtype.kind not in "iuf":
            raise TypeError(f"{key} must be a real number, not {value!r}.")
        number = array.astype(float) if array.ndim else float(array)
    valid = (number > (0 if positive else -math.inf)) & (number < math.inf)
    if not (valid.all() if isinstance(valid, np.ndarray) else valid):
        raise _status.InfeasibleError(f"{key} must be finite{' and positive' if positive else ''}, not {number!r}.")
    return number


def _unknown_option(key: str, estimator: Estimator, demands: Demands, own: Sequence[str]) -> OptionError:
    takers = [name for name, other in ESTIMATORS.items() if key in other.options]
    if able := demands.choices(takers, data_are_read=False):
        return OptionError(f"Method {estimator.name!r} does not take {key}. It is an option of {able}.")
    if takers:
        return OptionError(f"Method {estimator.name!r} does not take {key}, nor does another for this model. Drop it.")
    if key in ("event", "upper", "weights"):
        return OptionError(f"{key} has a value for each observation, so pass it with the data, and not as an option.")
    if key in ("entry", "rtrunc", "sampling_weights"):
        return OptionError(f"Unknown arguments: {key!r}. It goes to a model, such as llfit.LogLogistic(x, {key}=...).")
    fixing = [f"f{name}" for name in demands.family.parameters if name in ("loc", *estimator.fixable)]
    valid = ", ".join([*estimator.options, *fixing, "published", "rng", *(own or ["those in the signature"])])
    return OptionError(f"Unknown arguments: {key!r}. With method {estimator.name!r} the valid ones are {valid}.")


def _demands(keywords: Mapping[str, object], family: Family) -> Demands:
    """Those of a call whose data have not been read. Without ``floc``, a method that needs one holds loc at 0."""
    fixed = {family.fixing_keys[key] for key in keywords if key in family.fixing_keys and keywords[key] is not None}
    return Demands(family, frozenset({*fixed, "loc"}))


def _fixed_parameters(keywords: Mapping[str, object], estimator: Estimator, family: Family) -> dict[str, Numbers]:
    fixed: dict[str, Numbers] = {}
    for key, value in keywords.items():
        parameter = family.fixing_keys.get(key)
        if parameter is None or value is None:
            continue
        if parameter in fixed:
            keys = ", ".join(other for other in keywords if family.fixing_keys.get(other) == parameter)
            raise ValueError(f"Got multiple keyword arguments to fix the same parameter: {keys}. Keep one.")
        if parameter != "loc" and parameter not in estimator.fixable:
            _demands(keywords, family).require(estimator, data_are_read=False)
        fixed[parameter] = _fixed_value(key, value, parameter in family.positive)
    if not estimator.free_loc:
        fixed.setdefault("loc", 0.0)
    if len(fixed) == len(family.parameters):
        raise ValueError("All parameters fixed. There is nothing to estimate: leave at least one free.")
    return fixed


def _estimator_options(
    keywords: Mapping[str, object], estimator: Estimator, family: Family, own: Sequence[str]
) -> Options:
    options: Options = {}
    for key, value in keywords.items():
        if key == "published":
            if flag(key, value) and estimator.has_published:
                options[key] = True
        elif key in estimator.options:
            if value is not None:
                options[key] = CHECKS[key](value)
        elif key != "rng" and key not in family.fixing_keys:
            raise _unknown_option(key, estimator, _demands(keywords, family), own)
    if estimator.seeded:
        options["seed"] = seed_from(keywords.get("rng"))
    if estimator.name == "csa" and options.get("trim", DEFAULT_TRIM) != DEFAULT_TRIM and "n_resamples" not in options:
        raise ValueError(
            f"The tabulated factors of method 'csa' are for trim={DEFAULT_TRIM}. For another trim pass "
            "n_resamples, which finds the factors by bootstrap, or use method 'sa'."
        )
    return options


def _estimator_named(method: object) -> Estimator | None:
    return ESTIMATORS.get(method.lower()) if isinstance(method, str) else None


def make_plan(method: object, keywords: Mapping[str, object], family: Family, own: Sequence[str] = ()) -> Plan:
    """Check a method's name, options and fixed parameters against the table. None means not given.

    `own` are the caller's other keywords, which the refusal of an unknown one lists.
    """
    estimator = _estimator_named(method)
    if estimator is None:
        able = _demands(keywords, family).choices(data_are_read=False)
        raise ValueError(f"Unknown method {method!r}. Choose one of {able}.")
    if family.name not in estimator.families:
        _demands(keywords, family).require(estimator, data_are_read=False)
    options = _estimator_options(keywords, estimator, family, own)
    spec = Spec(family, _fixed_parameters(keywords, estimator, family))
    return Plan(estimator, options, spec, not estimator.free_loc and keywords.get("floc") is None)


def plan_for(method: object, options: Mapping[str, object], batch: Batch) -> Plan:
    """The plan for a batch that already has its model."""
    estimator = _estimator_named(method)
    if estimator is None:
        raise ValueError(f"Unknown method {method!r}. Choose one of {Demands.of(batch).choices()}.")
    Demands.of(batch).require(estimator)
    plan = Plan(estimator, _estimator_options(options, estimator, batch.family, ()), batch.spec)
    if not batch.n:
        plan.messages(batch, _status.TOO_FEW)
    return plan


def model_spec(keywords: Mapping[str, object], family: Family) -> Spec:
    """A model without covariates, from the keywords that fix its parameters."""
    spec = make_plan("mle", keywords, family).spec
    if any(isinstance(value, np.ndarray) for value in spec.fixed.values()):
        raise ValueError("A model's fixed parameters must be single numbers.")
    return spec


def read_sample(data: object, family: Family, arguments: Mapping[str, object]) -> tuple["Observations", Spec]:
    """A one-sample model. `arguments` are the columns beside the data, ``missing`` and the fixed parameters."""
    from .._data.readers import PER_ROW, read_arrays  # which loads pandas and statsmodels

    per_row = [name for name in PER_ROW if name != "offset"]
    fixing = {key: value for key, value in arguments.items() if key.startswith("f")}
    if unknown := [key for key in arguments if key not in (*fixing, *per_row, "missing")]:
        keys = ", ".join(f"f{name}" for name in family.parameters)
        raise TypeError(
            f"Unknown arguments: {unknown}. A model takes {', '.join(per_row)}, censoring, missing and the fixed "
            f"parameters {keys}. The method and its options go to fit, and covariates and offsets to LogLogisticAFT."
        )
    spec = model_spec(fixing, family)
    columns = {name: arguments.get(name) for name in per_row}
    loc = float(spec.support_start) if spec.is_anchored else None
    return read_arrays(data, None, shape_exog=None, missing=arguments.get("missing", "none"), loc=loc, **columns), spec
