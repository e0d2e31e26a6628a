"""A validated request: an estimator, its options, and the model to fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import _causes as causes
from .._arguments.options import CHECKS, OptionError, flag, one_of, seed_from
from .._families.family import Family
from .._samples.batch import Batch
from .._samples.counts import written_out
from .._samples.estimates import Estimates
from .._samples.spec import Spec
from .._types import Array, Numbers, Options
from .bias_corrected import DEFAULT_TRIM
from .likelihood import limit_lead
from .screening import screened, spread_of
from .table import ESTIMATORS, Estimator, supporting

# Resamples that an estimator takes within each resample of an interval or a test. They add half a percent
# to the variance of a resampled estimate.
_NESTED_RESAMPLES = 200


@dataclass(slots=True)
class Plan:
    estimator: Estimator
    options: Options
    spec: Spec  # of the batches that `batch` builds; a batch from elsewhere brings its own

    @property
    def least_n(self) -> int:
        if "trim" in self.options:
            return max(math.ceil((1 - 1e-9) / self.options["trim"]), 3)
        return max(self.estimator.least_n, len(self.spec.free))

    def batch(self, x: Array, upper: Array | None = None) -> Batch:
        return Batch(x, self.spec, upper)

    def require_support_for(self, batch: Batch) -> None:
        name = self.estimator.name
        if batch.spec.predictors and not self.estimator.covariates:
            able = supporting(lambda row: row.covariates)
            raise ValueError(f"Method {name!r} is for one sample (LogLogistic). The regression is fitted by {able}.")
        if not self.estimator.censored and (batch.upper is not None or batch.is_truncated):
            able = supporting(lambda row: row.censored and batch.family.name in row.families)
            kind = "truncated" if batch.upper is None else "censored"
            raise ValueError(f"Method {name!r} cannot use {kind} data. Use one of {able}.")
        if not self.estimator.counts and not batch.has_whole_counts:
            able = supporting(lambda row: row.counts and batch.family.name in row.families)
            raise ValueError(
                f"Fractional or sampling weights do not count units that could be ranked or resampled, as method "
                f"{name!r} must do. Use one of {able}."
            )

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
            "spread": spread_of(batch.family),
            "fixing": ", ".join(f"f{name}" for name in batch.spec.free if name != "loc") or "floc",
        }
        found = causes.causes_of(status)
        if found and found[0].error is not None:
            raise found[0].error(found[0].message.format(**details))
        if status & causes.LIMIT_IS_HIGHER:
            details["lead"] = limit_lead(batch, self.estimator.name, status)
        return [cause.message.format(**details) for cause in found]


def _fixed_value(key: str, value: object, positive: bool) -> Numbers:
    """A fixed parameter as a float, or as an array with a value per series."""
    number: Numbers
    if type(value) is float or type(value) is int:
        number = float(value)
    else:
        array = np.asarray(value)
        if array.dtype.kind not in "iuf":
            raise TypeError(f"{key} must be a real number, not {value!r}.")
        number = array.astype(float) if array.ndim else float(array)
    valid = (number > (0 if positive else -math.inf)) & (number < math.inf)
    if not (valid.all() if isinstance(valid, np.ndarray) else valid):
        raise causes.InfeasibleError(f"{key} must be finite{' and positive' if positive else ''}, not {number!r}.")
    return number


def _unknown_option(key: str, estimator: Estimator, family: Family) -> OptionError:
    if key in CHECKS:
        able = supporting(lambda row: key in row.options)
        return OptionError(f"Method {estimator.name!r} does not take {key}. It is an option of {able}.")
    if key in ("event", "upper", "weights"):
        return OptionError(f"{key} has a value for each observation, so pass it with the data, and not as an option.")
    if key in ("entry", "rtrunc", "sampling_weights"):
        return OptionError(f"Unknown arguments: {key!r}. It goes to a model, such as llfit.LogLogistic(x, {key}=...).")
    shared = ("loc", "scale", "method", "published", "rng", "axis", "nan_policy", "event", "upper", "weights")
    valid = ", ".join([*estimator.options, *family.fixing_keys, *shared])
    others = ", ".join(sorted(set(CHECKS) - set(estimator.options)))
    return OptionError(
        f"Unknown arguments: {key!r}. With method {estimator.name!r} the valid ones are {valid}; "
        f"other methods take {others}."
    )


def _require_fixable(key: str, estimator: Estimator, family: Family) -> None:
    parameter = family.fixing_keys[key]
    if parameter != "loc" and parameter not in estimator.fixable:
        able = supporting(lambda row: parameter in row.fixable and family.name in row.families)
        raise ValueError(f"Method {estimator.name!r} cannot hold {parameter} fixed ({key}). Use one of {able}.")


def _fixed_parameters(keywords: Mapping[str, object], estimator: Estimator, family: Family) -> dict[str, Numbers]:
    fixed: dict[str, Numbers] = {}
    for key, value in keywords.items():
        parameter = family.fixing_keys.get(key)
        if parameter is None or value is None:
            continue
        if parameter in fixed:
            keys = ", ".join(other for other in keywords if family.fixing_keys.get(other) == parameter)
            raise ValueError(f"Got multiple keyword arguments to fix the same parameter: {keys}. Keep one.")
        _require_fixable(key, estimator, family)
        fixed[parameter] = _fixed_value(key, value, parameter in family.positive)
    if not estimator.free_loc:
        fixed.setdefault("loc", 0.0)
    if len(fixed) == len(family.parameters):
        raise ValueError("All parameters fixed. There is nothing to estimate: leave at least one free.")
    return fixed


def _estimator_options(keywords: Mapping[str, object], estimator: Estimator, family: Family) -> Options:
    options: Options = {}
    for key, value in keywords.items():
        if key == "published":
            if flag(key, value) and estimator.has_published:
                options[key] = True
        elif key in estimator.options:
            if value is not None:
                options[key] = CHECKS[key](value)
        elif key != "rng" and key not in family.fixing_keys:
            raise _unknown_option(key, estimator, family)
    if estimator.seeded:
        options["seed"] = seed_from(keywords.get("rng"))
    if estimator.name == "csa" and options.get("trim", DEFAULT_TRIM) != DEFAULT_TRIM and "n_resamples" not in options:
        raise ValueError(
            f"The tabulated factors of method 'csa' are for trim={DEFAULT_TRIM}. For another trim pass "
            "n_resamples, which finds the factors by bootstrap, or use method 'sa'."
        )
    return options


def make_plan(method: object, keywords: Mapping[str, object], family: Family) -> Plan:
    """Check a method's name, options and fixed parameters against the table. None means not given."""
    estimator = ESTIMATORS[one_of("method", method, ESTIMATORS)]
    if family.name not in estimator.families:
        able = supporting(lambda row: family.name in row.families)
        served = " and ".join(estimator.families)
        raise ValueError(f"Method {estimator.name!r} is for {served} only. For {family.name} use one of {able}.")
    options = _estimator_options(keywords, estimator, family)
    return Plan(estimator, options, Spec(family, _fixed_parameters(keywords, estimator, family)))


def plan_for(method: object, options: Mapping[str, object], batch: Batch) -> Plan:
    """The plan for a batch that already has its model."""
    spec = batch.spec
    fixed = {f"f{name}": value for name, value in spec.fixed.items()}
    checked = make_plan(method, {**options, **fixed}, spec.family)
    plan = Plan(checked.estimator, checked.options, spec)
    if "loc" in spec.free and not plan.estimator.free_loc:
        able = supporting(lambda row: row.free_loc and spec.family.name in row.families)
        raise ValueError(f"Method {plan.estimator.name!r} cannot estimate loc. Give a floc, or use one of {able}.")
    plan.require_support_for(batch)
    if not batch.n:
        plan.messages(batch, causes.TOO_FEW)
    return plan


def model_spec(keywords: Mapping[str, object], family: Family) -> Spec:
    """A model without covariates, from the keywords that fix its parameters."""
    spec = make_plan("mle", keywords, family).spec
    if any(isinstance(value, np.ndarray) for value in spec.fixed.values()):
        raise ValueError("A model's fixed parameters must be single numbers.")
    return spec
