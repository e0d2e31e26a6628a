"""From the keywords of a call to a `Plan`: an estimator, its checked options, and the model to fit.

A plan also words the status of a fit, with the remedies that its own call could follow.
"""

import math
from collections.abc import Mapping, Sequence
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
from .._status import Remedy
from .._types import Array, Numbers, Options
from .bias_corrected import DEFAULT_TRIM
from .demands import Demands, in_words
from .likelihood import higher_limit, screened
from .order_statistics import failures_written_out
from .outliers import Rejection, rejection
from .table import ESTIMATORS, Estimator
from .user_function import UserFunction

if TYPE_CHECKING:
    from .._data.observations import Observations

# Resamples that an estimator takes within each resample of an interval or a test. They add half a percent
# to the variance of a resampled estimate.
_NESTED_RESAMPLES = 200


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
        if batch.weights is None or self.estimator.counts:
            return self._screened(batch)
        if self.estimator.counts_suspensions and batch.upper is not None:
            return written_out(partial(failures_written_out, self._screened), batch, batch.counts_are_whole())
        as_counts = has_large_counts(batch) if self.estimator.resamples_counts else np.zeros(len(batch), dtype=bool)
        return written_out(self._screened, batch, as_counts)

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

    def near(self, params: Array) -> "Plan":
        """The plan for samples whose estimates will lie near these, (1, width). Only a cure model gains by it."""
        if not self.spec.family.is_defective:
            return self
        return replace(self, options={**self.options, "start": params})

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
            "free": in_words(batch.spec.free, " and "),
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
                sentence = in_words(advice, "; or ", "; ")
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
    least = 0 if positive else -math.inf
    valid = (number > least) & (number < math.inf)
    if not (valid.all() if isinstance(valid, np.ndarray) else valid):
        raise _status.InfeasibleError(f"{key} must be finite{' and positive' if positive else ''}, not {number!r}.")
    return number


def _unknown_option(key: str, estimator: Estimator, demands: Demands, own: Sequence[str]) -> OptionError:
    """The error for a keyword that this estimator does not take, which says where that keyword belongs."""
    if key in ("event", "upper", "weights"):
        return OptionError(f"{key} has a value for each observation, so pass it with the data, and not as an option.")
    if key in ("entry", "rtrunc", "sampling_weights", "subject"):
        return OptionError(f"Unknown arguments: {key!r}. It goes to a model, such as llfit.LogLogistic(x, {key}=...).")
    if estimator.user_function is not None:
        return OptionError(
            f"Unknown arguments: {key!r}. A function is passed no options, so give it its own with functools.partial."
        )
    takers = [name for name, other in ESTIMATORS.items() if key in other.options]
    if able := demands.choices(takers):
        return OptionError(f"Method {estimator.name!r} does not take {key}. It is an option of {able}.")
    if takers:
        return OptionError(f"Method {estimator.name!r} does not take {key}, nor does another for this model. Drop it.")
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
