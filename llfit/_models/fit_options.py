"""The arguments of a model's ``fit``, sorted out between statsmodels' conventions and our estimators."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._arguments.options import OptionError, flag, one_of, resample_count
from .._estimation.table import ESTIMATORS
from .._fit.fit import COV_TYPES, HESSIAN_BASED, ErrorOptions
from .._types import Array, Options
from .data import ModelData

_OPTIMISERS = ("newton", "nm", "bfgs", "lbfgs", "powell", "cg", "ncg", "basinhopping", "minimize")
# statsmodels' controls of its optimisers. The maximum is found to rounding error whatever they say.
_OPTIMISER_CONTROLS = (
    *("maxiter", "maxfun", "full_output", "disp", "retall", "skip_hessian", "warn_convergence"),
    *("tol", "gtol", "xtol", "ftol", "pgtol", "factr", "avextol", "min_method"),
)
_CLUSTER_KEYS = ("groups", "use_correction", "df_correction")


def method_named(method: object) -> str:
    name = one_of("method", method, (*ESTIMATORS, *_OPTIMISERS))
    return "mle" if name in _OPTIMISERS else name


def takes_error_resamples(method: str) -> bool:
    """Whether ``n_resamples`` is for the standard errors, the estimator having no use for it."""
    return method not in HESSIAN_BASED and "n_resamples" not in ESTIMATORS[method].options


def estimator_options(method: str, options: Options) -> Options:
    """Those of ``fit``'s further keywords that go to the estimator."""
    options = {key: value for key, value in options.items() if key not in _OPTIMISER_CONTROLS}
    for key in options:
        if key in ("optimizer", "callback"):
            raise OptionError(f"Models do not take {key}. For scipy's search use llogis.fit(optimizer=...).")
        if key.startswith("f") or key in ("axis", "nan_policy"):
            raise OptionError(f"fit does not take {key}. Fixed parameters and missing= go to the model itself.")
    if takes_error_resamples(method):
        options.pop("n_resamples", None)
    return options


def error_options(
    method: str, cov_type: object, cov_kwds: Mapping[str, object], options: Options, defaults: ErrorOptions
) -> ErrorOptions:
    cov_type = one_of("cov_type", defaults.cov_type if cov_type is None else cov_type, COV_TYPES)
    if cov_type != defaults.cov_type and method not in HESSIAN_BASED:
        raise ValueError(f"cov_type={cov_type!r} needs a likelihood estimator. Use one of {HESSIAN_BASED}.")
    allowed = _CLUSTER_KEYS if cov_type == "cluster" else ()
    if unknown := sorted(set(cov_kwds) - set(allowed)):
        raise OptionError(
            f"cov_type={cov_type!r} does not take {unknown} in cov_kwds. Only 'cluster' takes any: {_CLUSTER_KEYS}."
        )
    n_resamples = defaults.n_resamples
    if takes_error_resamples(method) and "n_resamples" in options:
        n_resamples = resample_count(options["n_resamples"], 2)
    return ErrorOptions(
        cov_type=cov_type,
        use_correction=flag("use_correction", cov_kwds.get("use_correction", True)),
        n_resamples=n_resamples,
        seed=defaults.seed,
    )


def cluster_labels(data: ModelData, cov_kwds: Mapping[str, object]) -> Array:
    """The cluster of each row that is fitted, numbered from zero."""
    if cov_kwds.get("groups") is None:
        raise ValueError("cov_type='cluster' needs the cluster of each row: pass cov_kwds={'groups': ...}.")
    labels, levels = pd.factorize(data.column(cov_kwds["groups"], "groups"))
    if missing := np.count_nonzero(labels < 0):
        raise ValueError(f"groups is missing in {missing} rows. Give each a cluster, or leave them out of the model.")
    if len(levels) < 2:
        raise ValueError("groups has one cluster only, which says nothing of the variance between clusters. Drop it.")
    return labels
