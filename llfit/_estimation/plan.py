"""A validated request: an estimator, its options, and the model to fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import _causes as causes
from .._arguments.arrays import without_astropy
from .._arguments.options import CHECKS, OptionError, flag, seed_from
from .._families.family import Family
from .._samples.batch import Batch
from .._samples.counts import written_out
from .._samples.estimates import Estimates
from .._samples.spec import Spec
from .._types import Array, Numbers, Options
from .bias_corrected import DEFAULT_TRIM
from .likelihood import higher_limit
from .remedies import Demands
from .screening import screened
from .table import ESTIMATORS, Estimator

# Resamples that an estimator takes within each resample of an interval or a test. They add half a percent
# to the variance of a resampled estimate.
_NESTED_RESAMPLES = 200


@dataclass(slots=True)
class Plan:
    estimator: Estimator
    options: Options
    spec: Spec  # of the batches that `batch` builds; a batch from elsewhere brings its own
    loc_is_implied: bool = False  # whether loc is 0 only because the estimator cannot estimate it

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
            return written_out(self, batch)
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
        found = causes.causes_of(status)
        if status & causes.LIMIT_IS_HIGHER and not status & causes.FAILED:
            details["limit"] = higher_limit(batch, self.estimator.name, status)
        demands = replace(Demands.of(batch, self.loc_is_implied), units=max(batch.n, counts.sum()))
        messages = []
        said: set[causes.Remedy] = set()
        for cause in found:
            remedies = tuple(remedy for remedy in cause.remedies if remedy not in said)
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
        raise causes.InfeasibleError(f"{key} must be finite{' and positive' if positive else ''}, not {number!r}.")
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
        plan.messages(batch, causes.TOO_FEW)
    return plan


def model_spec(keywords: Mapping[str, object], family: Family) -> Spec:
    """A model without covariates, from the keywords that fix its parameters."""
    spec = make_plan("mle", keywords, family).spec
    if any(isinstance(value, np.ndarray) for value in spec.fixed.values()):
        raise ValueError("A model's fixed parameters must be single numbers.")
    return spec
