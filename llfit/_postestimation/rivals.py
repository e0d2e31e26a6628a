"""Rival families fitted to the data of a fit by maximum likelihood, and the table that compares them.

Our own families go through their own estimator. The others start from the member that has the same three quantiles as
the fit at hand, in each row of a regression, so that nothing depends on the units of the data.

Akaike's weight of a family is exp(-AIC / 2), as a share of the sum over the families that could be fitted.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.stats import FitError

from .. import _status
from .._data.arguments import checked_points, one_of
from .._data.batch import Batch, Estimates
from .._data.spec import Spec
from .._estimation.likelihood import screened
from .._families import FAMILIES, Family, compared
from .._mle.likelihood import loglikelihood
from .._mle.local import highest_maximum, local_maximum
from .._mle.regression import nearest_params
from .._resources import with_progress
from .._types import Array
from .fit import Fit

# A start is widened until no row is further out in a tail than this log probability. In a doubly exponential tail,
# Newton's method gains only one unit of the variate in a step, so seven steps from here. Widening any more for the sake
# of one outlier takes the start far from all the other rows.
_FARTHEST = -1000.0
_MOST_DOUBLINGS = 60  # of a start's spread, by which the data's range is lost to rounding
_SKEWS = (-0.9, -0.4, 0.0, 0.4, 0.9)  # further starts of k, which span the range where the likelihood is bounded
_SKEWS_TRIED = 2  # the likeliest of those. From the wrong skew, Newton's method can take hundreds of steps.
_UNBOUNDED = "no interior maximum: the likelihood grows as the end of the support approaches a value"


class Rival(NamedTuple):
    """One family at its maximum likelihood. If it has none, `params` and `loglik` are nan."""

    name: str
    spec: Spec
    params: Array  # (1, width)
    loglik: float  # with sampling weights at mean one
    note: str

    def at_rows(self, rows: Spec) -> Spec:
        """The rival's model with the covariates of other rows."""
        return replace(self.spec, predictors={name: rows.predictors[name] for name in self.spec.predictors})

    def values(self, rows: Spec) -> list[Array]:
        """The family's parameters in its own order, each with a value for each row; without covariates, with one."""
        with np.errstate(all="ignore"):
            values = self.at_rows(rows).values(self.params)
        return list(np.broadcast_arrays(*(value[0] for value in values.values())))

    def quantile(self, p: float, rows: Spec) -> Array:
        with np.errstate(all="ignore"):
            return self.spec.family.ppf(p, *self.values(rows))


# The maximum of a family that has no estimator of its own


def _start(fit: Fit, batch: Batch, k: float | None = None) -> Array:
    """The member of the batch's family whose variate is -1, 0 and 1 at the same probabilities as in the fit.

    `k` replaces the k that matches. The member is then widened to cover the data.
    """
    spec = batch.spec
    family = spec.family
    probabilities = np.exp(family.terms.below(np.array([-1.0, 0.0, 1.0])).value)
    low, middle, high = (fit.spec.family.ppf(p, *fit.spec.values(fit.params).values()) for p in probabilities)

    def member(widening: float) -> dict[str, Array]:
        """The parameters that give the three quantiles, with the spread multiplied by `widening`."""
        if spec.is_anchored:
            loc = spec.fixed["loc"]
            return {"c": 2 / np.log((high - loc) / (low - loc)) / widening, "scale": middle - loc}
        matching = np.log((middle - low) / (high - middle))
        skew = np.asarray(spec.fixed.get("k", matching if k is None else k))
        scale = widening * (high - low) / (special.exprel(skew) + special.exprel(-skew))
        return {"k": skew, "loc": middle, "scale": scale}

    for doublings in range(1 if "c" in spec.fixed else _MOST_DOUBLINGS):
        start = nearest_params(batch, member(2.0**doublings))
        values = spec.values(start).values()
        if min(family.logcdf(batch.high, *values).min(), family.logsf(batch.x, *values).min()) > _FARTHEST:
            break
    return start


def _starts(fit: Fit, batch: Batch) -> list[Array]:
    """Beside the member that matches the fit: others of k, and under truncation the maximum that ignores it."""
    starts = [_start(fit, batch)]
    if "k" in batch.spec.free:
        skewed = np.concatenate([_start(fit, batch, k) for k in _SKEWS])
        starts += list(skewed[np.argsort(-loglikelihood(batch, skewed))[:_SKEWS_TRIED], None])
    if batch.is_truncated:
        untruncated = local_maximum(batch.untruncated(), starts[0])
        if untruncated.is_maximum[0]:
            starts.append(untruncated.params)
    return starts


def _maximum(fit: Fit, batch: Batch) -> Estimates:
    """The highest local maximum.

    Beyond |k| = 1 the likelihood can rise without bound as the end of the support closes in on a value, which is no
    estimate. So an iteration that ends there without a maximum does not count against the others.
    """
    starts = _starts(fit, batch)
    if not batch.spec.is_anchored:
        ends = local_maximum(batch.repeated(len(starts)), np.concatenate(starts))
        is_interior = ends.is_maximum | ~(np.abs(batch.spec.column(ends.params, "k")) > 1)
        if not is_interior.any():
            return Estimates(starts[0], np.array([_status.NO_INTERIOR]))
        starts = list(ends.params[is_interior, None])
    found = highest_maximum(batch, starts)
    return Estimates(found.params, np.where(found.is_maximum, 0, _status.NO_MAXIMUM))


# The rivals of a fit


def _rival_spec(own: Spec, family: Family, **special_case: float) -> Spec:
    """A known lower bound, and k, mean the same in every family. Other fixed parameters hold only in their own."""
    if family is own.family:
        return own
    shared = "loc" if own.is_anchored else "k"
    fixed = {name: value for name, value in own.fixed.items() if name == shared}
    predictors = {name: predictor for name, predictor in own.predictors.items() if name not in special_case}
    return Spec(family, {**fixed, **special_case}, predictors)


def _fitted(fit: Fit, name: str, spec: Spec) -> Rival:
    """Fit one rival to the data of a fit. Its note also says how its model differs from the user's, family aside."""
    own = fit.spec
    batch = fit.batch.with_spec(spec)
    if spec.family in FAMILIES:
        found: Fit | Estimates = fit.by("mle") if spec is own else fit.respecified(spec)
    else:
        found = screened(partial(_maximum, fit), batch, least_n=len(spec.free))
    params = found.params
    notes = [cause.label for cause in _status.causes_of(int(found.status[0]))]
    if found.status[0] & _status.NO_INTERIOR:
        params = np.full(params.shape, np.nan)
        notes = [_UNBOUNDED]
    freed = [held for held in own.fixed if held not in spec.fixed and (held in spec.free or not own.is_anchored)]
    if freed:
        notes.append(f"{' and '.join(freed)} freed")
    notes += [f"{held} is fixed, so has no covariates" for held in own.predictors if held in spec.fixed]
    return Rival(name, spec, params, float(loglikelihood(batch, params)[0]), "; ".join(notes))


def _fitted_so_far(fit: Fit) -> dict[str, Rival]:
    """A place for a fit to remember its rivals by name, so that each is fitted once, and only if it is asked for."""
    return {}


def _checked_names(fit: Fit, families: object) -> list[str]:
    """The names in the user's `families`: one, several, or for None all that the fit can be compared with."""
    is_anchored = fit.spec.is_anchored
    available = compared(is_anchored)
    if families is None:
        return list(available)
    given = [families] if isinstance(families, str) or not isinstance(families, Iterable) else list(families)
    if not given:
        raise ValueError(f"families is empty. Name some of {list(available)}.")
    for name in given:
        if isinstance(name, str) and name.lower() in compared(not is_anchored):
            needs = "an estimated end of the support" if is_anchored else "a fixed lower bound (floc)"
            raise ValueError(f"The family {name!r} is a rival of models with {needs}. Choose among {list(available)}.")
    return list(dict.fromkeys(one_of("family", name, available) for name in given))


def rivals_of(fit: Fit, families: object = None) -> list[Rival]:
    """The named families, by default all that a fit of one row is compared with."""
    fit.spec.family.require("rivals")
    names = _checked_names(fit, families)
    known = fit.remembered(_fitted_so_far)
    wanted = [name for name in names if name not in known]
    for name in with_progress(wanted, len(wanted), "families", slow_steps=bool(wanted)):
        family, held = compared(fit.spec.is_anchored)[name]
        known[name] = _fitted(fit, name, _rival_spec(fit.spec, family, **held))
    return [known[name] for name in names]


def rival_named(fit: Fit, family: object) -> Rival:
    """One family, as ``compare_families`` fits it. What would be its note there is an error or a warning here."""
    (rival,) = rivals_of(fit, [family])
    if np.isnan(rival.loglik):
        raise FitError(
            f"The family {rival.name!r} has no fit to these data ({rival.note}). Choose one to which "
            "compare_families gives a log-likelihood."
        )
    if rival.note:
        _status.warn(f"The fit of the family {rival.name!r} has a caveat: {rival.note}.")
    return rival


# The table


def _quantile_columns(
    fit: Fit, rivals: list[Rival], quantiles: object, rows: tuple[Spec, Iterable[object]] | None
) -> dict[str, Array]:
    """A column such as "q0.1" for each probability, and for each row of a regression, with a value for each family."""
    if quantiles is None:
        if rows is not None:
            raise ValueError("New rows serve only to compare quantiles. Pass quantiles too, as in quantiles=[0.5].")
        return {}
    probabilities = checked_points(quantiles, "quantiles", 0, 1)
    if rows is None and fit.spec.predictors:
        raise ValueError("A regression's quantiles depend on its covariates. Pass exog=, with one row or several.")
    spec, labels = (fit.spec, [""]) if rows is None else (rows[0], list(rows[1]))
    suffixes = [""] if len(labels) == 1 else [f"[{label}]" for label in labels]
    if len(set(suffixes)) < len(suffixes):
        raise ValueError("The rows of exog name the columns, so their labels must differ. Reset its index.")
    columns = {}
    for p in probabilities.tolist():
        by_family = np.array([rival.quantile(p, spec) for rival in rivals])
        for row, suffix in enumerate(suffixes):
            columns[f"q{p}{suffix}"] = by_family[:, row]
    return columns


def comparison(
    fit: Fit, families: object, quantiles: object, rows: tuple[Spec, Iterable[object]] | None
) -> dict[str, object]:
    """The columns of ``compare_families``. `rows` are those of a regression's quantiles, with their labels."""
    rivals = rivals_of(fit, families)
    quantile_columns = _quantile_columns(fit, rivals, quantiles, rows)
    if design := fit.why_not_a_likelihood():
        _status.warn(
            f"Like a likelihood-ratio test, the information criteria and Akaike's weights do not hold under {design}: "
            "they take the rows as a simple independent sample. Read them as a rough guide, and compare the quantiles."
        )
    if fit.set_aside is not None and fit.set_aside.any():
        _status.warn(
            "The families are compared on the rows that 'rmle' kept, which were chosen for being likely under the "
            "log-logistic. To see whether a heavier tail explains the outliers, compare a fit by method 'mle'."
        )
    n = float(fit.batch.unit_count()[0])
    k = np.array([len(rival.spec.free_columns) for rival in rivals])
    loglik = np.array([rival.loglik for rival in rivals])
    aic = 2 * k - 2 * loglik
    support = np.exp((np.fmin.reduce(aic) - aic) / 2)
    return {
        "family": [rival.name for rival in rivals],
        "n_params": k,
        "loglik": loglik * fit.batch.weight_scale,
        "aic": aic,
        "aicc": aic + np.divide(2 * k * (k + 1), n - k - 1, out=np.full(len(k), np.inf), where=n > k + 1),
        "bic": np.log(n) * k - 2 * loglik,
        "weight": support / np.nansum(support),
        **quantile_columns,
        "note": [rival.note for rival in rivals],
    }
