"""A validated request: an estimator, its options and the fixed parameters."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .. import _causes as causes
from .._batch import Batch, Estimates
from .._estimators.bias_corrected import DEFAULT_TRIM
from .._estimators.screening import screened
from .._estimators.table import ESTIMATORS, Estimator, supporting
from .._types import Numbers
from .options import CHECKS, OptionError, flag, one_of, seed_from

FIXING_KEYS = {
    "f0": "c", "fc": "c", "fix_c": "c", "f1": "d", "fd": "d", "fix_d": "d", "floc": "loc", "fscale": "scale",
}  # fmt: skip
# Resamples that an estimator takes within each resample of an interval or a test. They add half a percent
# to the variance of a resampled estimate.
_NESTED_RESAMPLES = 200


@dataclass(slots=True)
class Plan:
    estimator: Estimator
    options: dict[str, Any]
    fixed: dict[str, Numbers]
    exponentiated: bool

    @property
    def least_n(self) -> int:
        free = 3 + self.exponentiated - len(self.fixed)
        if "trim" in self.options:
            return max(math.ceil((1 - 1e-9) / self.options["trim"]), 3)
        return max(self.estimator.least_n, free)

    def batch(self, x: Numbers, **parts: Any) -> Batch:
        return Batch(x, self.fixed, self.exponentiated, **parts)

    def require_support_for(self, batch: Batch) -> None:
        if not self.estimator.censored and (batch.upper is not None or batch.entry is not None):
            able = supporting(lambda e: e.censored)
            kind = "truncated" if batch.upper is None else "censored"
            raise ValueError(f"Method {self.estimator.name!r} cannot use {kind} data. Use one of {able}.")

    def __call__(self, batch: Batch) -> Estimates:
        """Estimates for every row. Rows that cannot be fitted are nan, with the cause in their status."""
        shortcut, loc = self.estimator.shortcut, batch.fixed.get("loc")
        alone = len(batch.x) == len(batch.fixed) == 1 and type(loc) is float and not batch.exponentiated
        if shortcut and alone and batch.is_complete and (found := shortcut(batch.above_loc()[0])):
            return Estimates(np.array([(found[0], 1.0, loc, found[1])]), np.zeros(1, dtype=np.int64))
        if not self.estimator.counts:
            batch = batch.expanded()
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
        shared = (*other.options, *["published"] * other.has_published)
        return replace(self, estimator=other, options={k: v for k, v in self.options.items() if k in shared})

    def messages(self, batch: Batch, status: int) -> list[str]:
        """The caveats of a one-row batch in words. A failure is raised instead."""
        loc = float(np.ravel(batch.fixed.get("loc", np.nan))[0])
        weights = np.ones(batch.n) if batch.weights is None else batch.weights[0]
        n = int(weights.sum())
        details = {
            "method": self.estimator.name,
            "least": self.least_n,
            "n": n,
            "size": {0: "is empty", 1: "has only one value"}.get(n, f"has {n}"),
            "loc": loc,
            "outside": int(weights[batch.high[0] <= loc].sum()),
            "infinite": int(weights[(batch.x[0] == np.inf) | (batch.high[0] == -np.inf)].sum()),
        }
        found = causes.causes_of(status)
        if found and found[0].error is not None:
            raise found[0].error(found[0].message.format(**details))
        return [cause.message.format(**details) for cause in found]


def fixed_value(key: str, value: Any) -> Numbers:
    """A fixed parameter as a float, or as an array with a value per series."""
    if type(value) not in (int, float):
        array = np.asarray(value)
        if array.dtype.kind not in "iuf":
            raise TypeError(f"{key} must be a real number, not {value!r}.")
        value = array.astype(float) if array.ndim else float(array)
    valid = (value > (-math.inf if key == "floc" else 0)) & (value < math.inf)
    if not (valid.all() if isinstance(valid, np.ndarray) else valid):
        raise causes.InfeasibleError(f"{key} must be finite{'' if key == 'floc' else ' and positive'}, not {value!r}.")
    return value if isinstance(value, np.ndarray) else float(value)


def _refuse(key: str, estimator: Estimator, exponentiated: bool) -> OptionError:
    if key in CHECKS:
        able = supporting(lambda e: key in e.options)
        return OptionError(f"Method {estimator.name!r} does not take {key}. It is an option of {able}.")
    fixing = [k for k, name in FIXING_KEYS.items() if exponentiated or name != "d"]
    valid = [*estimator.options, *fixing, "loc", "scale", "method", "published", "rng", "axis", "nan_policy"]
    others = ", ".join(sorted(set(CHECKS) - set(estimator.options)))
    return OptionError(
        f"Unknown arguments: {key!r}. With method {estimator.name!r} the valid ones are {', '.join(valid)}; "
        f"other methods take {others}."
    )


def make_plan(method: object, keywords: dict[str, Any], exponentiated: bool = False) -> Plan:
    """Check a method's name, options and fixed parameters against the table. None means not given."""
    estimator = ESTIMATORS[one_of("method", method, ESTIMATORS)]
    name = estimator.name
    if exponentiated and not estimator.exponentiated:
        able = supporting(lambda e: e.exponentiated)
        raise ValueError(f"Method {name!r} is for llogis only. For expllogis use one of {able}.")
    fixed: dict[str, Numbers] = {}
    options: dict[str, Any] = {}
    for key, value in keywords.items():
        parameter = FIXING_KEYS.get(key)
        if parameter is not None and (exponentiated or parameter != "d"):
            if value is None:
                continue
            if parameter in fixed:
                keys = ", ".join(k for k in keywords if FIXING_KEYS.get(k) == parameter)
                raise ValueError(f"Got multiple keyword arguments to fix the same parameter: {keys}. Keep one.")
            if parameter != "loc" and parameter not in estimator.fixable:
                able = supporting(lambda e: parameter in e.fixable)  # noqa: B023
                raise ValueError(f"Method {name!r} cannot hold {parameter} fixed ({key}). Use one of {able}.")
            fixed[parameter] = fixed_value(key, value)
        elif key == "published":
            if flag(key, value) and estimator.has_published:
                options[key] = True
        elif key in estimator.options:
            if value is not None:
                options[key] = CHECKS[key](value)
        elif key != "rng":
            raise _refuse(key, estimator, exponentiated)
    if not estimator.free_loc:
        fixed.setdefault("loc", 0.0)
    if len(fixed) == 3 + exponentiated:
        raise ValueError("All parameters fixed. There is nothing to estimate: leave at least one free.")
    if estimator.seeded:
        options["seed"] = seed_from(keywords.get("rng"))
    if name == "csa" and options.get("trim", DEFAULT_TRIM) != DEFAULT_TRIM and "n_resamples" not in options:
        raise ValueError(
            f"The tabulated factors of method 'csa' are for trim={DEFAULT_TRIM}. For another trim pass "
            "n_resamples, which finds the factors by bootstrap, or use method 'sa'."
        )
    return Plan(estimator, options, fixed, exponentiated)
