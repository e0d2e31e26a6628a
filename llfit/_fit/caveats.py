"""What to say of the standard errors of a fit of one row."""

from collections.abc import Sequence

import numpy as np

from .._types import Array
from .fit import Fit

BOUNDARY = (
    "The estimate is on a boundary of the parameters, so its standard errors are nan, and its default limits are those "
    "of method 'auto'."
)
SINGULAR = (
    "The Hessian is singular, or a sandwich has no more units than parameters, so the standard errors are nan: the "
    "data do not determine every parameter. {}, or supply more data."
)
NOT_RESAMPLED = (
    "The standard errors of this estimate come from resamples, and fractional or sampling weights do not count units "
    "that could be resampled, so they are nan. Use whole counts, or limits by method 'profile'."
)
IRREGULAR = (
    "With the end of the support estimated and c (times d) at most 2, or |k| at least 1/2, the likelihood is not "
    "regular, and standard errors from the Hessian are unreliable. Use method 'mps' or bootstrap intervals, or give "
    "the model {}."
)


def is_irregular(fit: Fit) -> Array:
    """The rows in which an estimated end of the support is too sharp for the usual asymptotics (Smith, 1985)."""
    spec = fit.spec
    if spec.is_anchored:
        return np.zeros(len(fit.params), dtype=bool)
    return spec.family.edge_power(spec.values(fit.params))[:, 0] <= 2


def error_caveats(fit: Fit) -> list[str]:
    if fit.at_limit[0]:
        return [BOUNDARY]
    if fit.uses_bootstrap[0]:
        return [] if fit.has_error_resamples[0] else [NOT_RESAMPLED]
    if np.isnan(fit.factor).any():
        return [SINGULAR.format("Drop a covariate" if fit.spec.predictors else "Fix one of them")]
    fixing = "floc" if fit.spec.family.starts_at_loc else "fk"
    return [IRREGULAR.format(fixing)] if is_irregular(fit)[0] else []


def vanishing_errors(fit: Fit, names: Sequence[str]) -> list[str]:
    """A caveat that names the reported parameters to which a singular sandwich gives no variance at all."""
    if not fit.errors.is_robust or fit.uses_bootstrap[0] or not fit.has_singular_covariance:
        return []
    picks = np.eye(len(names))[:, None]
    vanishing = [name for name, pick in zip(names, picks, strict=True) if fit.deficient_rank(pick) == 0]
    if not vanishing:
        return []
    return [
        f"The sandwich gives {', '.join(vanishing)} a standard error of zero, to rounding, as it does to any estimate "
        "that rests on one cluster or one row. Those errors, limits and p-values mean nothing; the others stand. "
        "Use cov_type='nonrobust' for them."
    ]


def describe_errors(fit: Fit) -> str:
    """Where the standard errors come from."""
    if fit.has_error_resamples[0]:
        return f"parametric bootstrap, {fit.errors.n_resamples} resamples"
    if fit.uses_bootstrap[0]:
        return "none, on a boundary" if fit.at_limit[0] else "none, since these weights cannot be resampled"
    cov_type = fit.errors.cov_type
    source = "observed information (Hessian)"
    if fit.errors.is_robust:
        source = f"sandwich ({cov_type.upper() if cov_type.startswith('hc') else cov_type})"
    return source if fit.method == "mle" else f"{source} of the MLE, through the bias correction"
