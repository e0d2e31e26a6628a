"""From the keywords of a call to a `Plan`: an estimator, its checked options, and the model to fit.

`Demands` are the features of a call that not every estimator supports. One test of them, `Demands.obstacle`, both
refuses a call and chooses the advice in a message, so that no message names a method or a fixed parameter that
would itself be refused.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import _status
from .._data.arguments import CHECKS, OptionError, flag, seed_from, without_astropy
from .._data.batch import Batch, Estimates, written_out
from .._data.censoring import is_observed_or_right_censored
from .._data.spec import Spec
from .._families.family import Family
from .._resampling.samplers import has_large_counts
from .._status import Remedy
from .._types import Array, Numbers, Options
from .bias_corrected import DEFAULT_TRIM
from .likelihood import higher_limit, screened
from .outliers import Rejection, rejection
from .table import ESTIMATORS, Estimator, estimator_for
from .user_function import UserFunction

if TYPE_CHECKING:
    from .._data.observations import Observations

# Resamples that an estimator takes within each resample of an interval or a test. They add half a percent
# to the variance of a resampled estimate.
_NESTED_RESAMPLES = 200


def _joined(words: Sequence[str], before_last: str, between: str = ", ") -> str:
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
            return remedy.text.format(methods=f"method {_joined(able, ' or ')}{floc}") if able else None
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
                fix = (", or " if names else ", and ").join(f"{name} with f{name}" for name in names or together)
                return remedy.text.format(fix=f"{fix}, passed with the data") + addition
        return None


@dataclass(slots=True)
class Plan:
    """An estimator with its checked options. Call it with a batch to get the estimates."""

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
        function = self.estimator.by_family.get(batch.family.name, self.estimator.function)
        return screened(partial(function, **self.options), batch, self.least_n)

    def rejection(self, batch: Batch) -> Rejection | None:
        """The estimates, with the observations that they rest on. It is None unless the estimator sets some aside."""
        return rejection(batch, **self.options) if self.estimator.rejects_outliers else None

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

    def _is_meant(self, remedy: Remedy, batch: Batch) -> bool:
        """Whether a remedy is for this kind of call."""
        if not self.takes_keywords and (remedy.changes_model or remedy.methods):
            return False
        spec = batch.spec
        kinds = [None, *(option for option in self.estimator.options if self.options.get(option) is not True)]
        kinds.append("regression" if spec.predictors else "sample")
        kinds.append("positive" if spec.family.starts_at_loc else "either skew")
        if spec.family.is_defective:
            kinds.append("cure")
        if np.all(spec.support_start == 0) and batch.high.min(initial=np.inf) == 0:
            kinds.append("zeros")
        if spec.is_anchored and (batch.high == np.inf).all():
            kinds.append("no failures")
        return remedy.only in kinds

    def _details(self, batch: Batch, counts: Array, status: int) -> dict[str, object]:
        """What the messages of `_status` leave blank, for a one-row batch whose observations have these counts."""
        loc = float(np.ravel(batch.fixed.get("loc", np.nan))[0])
        n = round(counts.sum())
        details: dict[str, object] = {
            "method": self.estimator.name,
            "least": self.least_n,
            "n": n,
            "size": {0: "is empty", 1: "has only one value"}.get(n, f"has {n}"),
            "free": _joined(batch.spec.free, " and "),
            "loc": loc,
            "outside": math.ceil(counts[batch.high[0] <= loc].sum()),
            "infinite": math.ceil(counts[(batch.x[0] == np.inf) | (batch.high[0] == -np.inf)].sum()),
            "end": "loc" if batch.family.starts_at_loc else "loc + scale / k",
            "tail": "c" if batch.family.starts_at_loc else "1 / |k|",
        }
        if status & _status.LIMIT_IS_HIGHER and not status & _status.FAILED:
            details["limit"] = higher_limit(batch, self.estimator.name, status)
        return details

    def messages(self, batch: Batch, status: int) -> list[str]:
        """The caveats of a one-row batch, each with the remedies that this call can follow. A failure is raised."""
        if status & _status.FUNCTION_RAISED and isinstance(self.estimator.function, UserFunction):
            self.estimator.function.raise_its_error(batch)
        counts = np.ones(batch.n) if batch.frequencies is None else batch.frequencies[0]
        details = self._details(batch, counts, status)
        demands = Demands.of(batch, self.loc_is_implied)._replace(units=max(batch.n, counts.sum()))
        messages = []
        said: set[Remedy] = set()
        for cause in _status.causes_of(status):
            meant = [remedy for remedy in cause.remedies if remedy not in said and self._is_meant(remedy, batch)]
            said.update(meant)
            message = cause.problem.format(**details) or f"The sample has {cause.label}."
            if advice := [text for remedy in meant if (text := demands.advice(remedy, self.estimator, details))]:
                sentence = _joined(advice, "; or ", "; ")
                message += f" {sentence[0].upper()}{sentence[1:]}."
            if cause.error is not None:
                raise cause.error(message)
            messages.append(message)
        return messages


def _fixed_value(key: str, value: object, positive: bool) -> Numbers:
    """A fixed parameter as a float, or as an array with a value per series."""
    number: Numbers
    if type(value) is float or type(value) is int:  # for which NumPy would take a tenth of the time of a small fit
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
    """The error for a keyword that this estimator does not take, which says where that keyword belongs."""
    takers = [name for name, other in ESTIMATORS.items() if key in other.options]
    if estimator.user_function is not None:
        takers = []  # it may well have a parameter of that name itself
    if able := demands.choices(takers):
        return OptionError(f"Method {estimator.name!r} does not take {key}. It is an option of {able}.")
    if takers:
        return OptionError(f"Method {estimator.name!r} does not take {key}, nor does another for this model. Drop it.")
    if key in ("event", "upper", "weights"):
        return OptionError(f"{key} has a value for each observation, so pass it with the data, and not as an option.")
    if key in ("entry", "rtrunc", "sampling_weights"):
        return OptionError(f"Unknown arguments: {key!r}. It goes to a model, such as llfit.LogLogistic(x, {key}=...).")
    if estimator.user_function is not None:
        return OptionError(
            f"Unknown arguments: {key!r}. A function is passed no options, so give it its own with functools.partial."
        )
    fixing = [f"f{name}" for name in demands.family.parameters if name in ("loc", *estimator.fixable)]
    valid = ", ".join([*estimator.options, *fixing, "published", "rng", *(own or ["those in the signature"])])
    return OptionError(f"Unknown arguments: {key!r}. With method {estimator.name!r} the valid ones are {valid}.")


def _fixed_parameters(keywords: Mapping[str, object], family: Family) -> dict[str, Numbers]:
    """The checked values that keywords such as floc, f0 and fix_c hold fixed, by parameter."""
    fixed: dict[str, Numbers] = {}
    for key, value in keywords.items():
        parameter = family.fixing_keys.get(key)
        if parameter is None or value is None:
            continue
        if parameter in fixed:
            keys = ", ".join(other for other in keywords if family.fixing_keys.get(other) == parameter)
            raise ValueError(f"Got multiple keyword arguments to fix the same parameter: {keys}. Keep one.")
        fixed[parameter] = _fixed_value(key, value, parameter in family.positive)
    return fixed


def _options(keywords: Mapping[str, object], estimator: Estimator, demands: Demands, own: Sequence[str]) -> Options:
    """The estimator's checked options among the keywords, with a seed if it resamples."""
    options: Options = {}
    for key, value in keywords.items():
        if key == "published":
            if flag(key, value) and estimator.has_published:
                options[key] = True
        elif key in estimator.options:
            if value is not None:
                options[key] = CHECKS[key](value)
        elif key != "rng" and key not in demands.family.fixing_keys:
            raise _unknown_option(key, estimator, demands, own)
    if estimator.seeded:
        options["seed"] = seed_from(keywords.get("rng"))
    if estimator.name == "csa" and options.get("trim", DEFAULT_TRIM) != DEFAULT_TRIM and "n_resamples" not in options:
        raise ValueError(
            f"The tabulated factors of method 'csa' are for trim={DEFAULT_TRIM}. For another trim pass "
            "n_resamples, which finds the factors by bootstrap, or use method 'sa'."
        )
    return options


def make_plan(method: object, keywords: Mapping[str, object], family: Family, own: Sequence[str] = ()) -> Plan:
    """Check a method, its options and fixed parameters against the table. None means not given.

    `own` are the caller's other keywords, which the refusal of an unknown one lists.
    """
    fixed = _fixed_parameters(keywords, family)
    estimator = ESTIMATORS.get(method) if isinstance(method, str) else None
    options = {}
    # The commonest calls, with no keyword but floc, leave nothing more to check.
    if not estimator or estimator.seeded or family.name not in estimator.families or keywords.keys() - {"floc"}:
        held = {*fixed, "loc"} if family.starts_at_loc else fixed  # a method that cannot estimate loc holds it at 0
        demands = Demands(family, frozenset(held), data_are_read=False)
        estimator = demands.estimator(method)
        options = _options(keywords, estimator, demands, own)
    loc_is_implied = not estimator.free_loc and "loc" not in fixed
    if loc_is_implied:
        fixed["loc"] = 0.0
    if len(fixed) == len(family.parameters):
        raise ValueError("All parameters fixed. There is nothing to estimate: leave at least one free.")
    return Plan(estimator, options, Spec(family, fixed), loc_is_implied)


def plan_for(method: object, options: Mapping[str, object], batch: Batch) -> Plan:
    """The plan for a batch that already has its model."""
    demands = Demands.of(batch)
    estimator = demands.estimator(method)
    plan = Plan(estimator, _options(options, estimator, demands, ()), batch.spec)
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
