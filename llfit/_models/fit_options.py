"""The arguments of a model's ``fit``, sorted out between statsmodels' conventions and our estimators."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from .._data.arguments import OptionError, flag, one_of, resample_count
from .._data.batch import Batch
from .._data.readers import PER_ROW
from .._estimation.plan import plan_for
from .._estimation.table import ESTIMATORS
from .._postestimation.fit import COV_TYPES, HESSIAN_BASED, ErrorOptions
from .._types import Array, Options, Seed
from .data import ModelData

_OPTIMISERS = ("newton", "nm", "bfgs", "lbfgs", "powell", "cg", "ncg", "basinhopping", "minimize")
# statsmodels' controls of its optimisers. The maximum is found to rounding error whatever they say.
_OPTIMISER_CONTROLS = (
    *("maxiter", "maxfun", "full_output", "disp", "retall", "skip_hessian", "warn_convergence"),
    *("tol", "gtol", "xtol", "ftol", "pgtol", "factr", "avextol", "min_method"),
)
_FIT_ARGUMENTS = ("start_params", "method", "cov_type", "cov_kwds", "use_t", "rng")
_CLUSTER_KEYS = ("groups", "use_correction", "df_correction")


def _accepts(method: str, batch: Batch) -> bool:
    try:
        plan_for(method, {}, batch)
    except ValueError:
        return False
    return method != "cmle" or batch.sampling_weights is None


def _methods_for(batch: Batch, among: Iterable[str] = ESTIMATORS) -> str:
    """Those of some estimators that can fit this model, listed for a message."""
    return ", ".join(repr(method) for method in among if _accepts(method, batch))


def method_named(method: object, batch: Batch) -> str:
    name = method.lower() if isinstance(method, str) else None
    if name in _OPTIMISERS:
        return "mle"
    if name is None or name not in ESTIMATORS:
        raise ValueError(f"Unknown method {method!r}. Choose one of {_methods_for(batch)}.")
    return name


def takes_error_resamples(method: str) -> bool:
    """Whether ``n_resamples`` is for the standard errors, the estimator having no use for it."""
    return method not in HESSIAN_BASED and "n_resamples" not in ESTIMATORS[method].options


def _options_of(method: str) -> list[str]:
    """The further keywords that have an effect in a model's ``fit`` with this estimator."""
    own = [key for key in ESTIMATORS[method].keywords if key != "optimizer"]
    return [*own, "n_resamples"] if takes_error_resamples(method) else own


def _refusal(key: str, method: str, batch: Batch) -> OptionError:
    """It names nothing that this model would refuse in turn."""
    is_regression = bool(batch.spec.predictors)
    fixing = ("fc",) if is_regression else batch.family.fixing_keys
    columns = [name for name in PER_ROW if is_regression or name != "offset"]
    if key in (*fixing, *columns, "censoring", "missing"):
        return OptionError(f"fit does not take {key}. Fixed parameters and the data's columns go to the model itself.")
    if methods := _methods_for(batch, [other for other in ESTIMATORS if key in _options_of(other)]):
        return OptionError(f"Method {method!r} does not take {key}. It is an option of {methods}.")
    valid = ", ".join([*_FIT_ARGUMENTS, *_options_of(method)])
    return OptionError(f"Unknown arguments: fit does not take {key!r}. With method {method!r} it takes {valid}.")


def estimator_options(method: str, options: Options, batch: Batch) -> Options:
    """Those of ``fit``'s further keywords that go to the estimator."""
    options = {key: value for key, value in options.items() if key not in _OPTIMISER_CONTROLS}
    for key in options:
        if key not in (*_options_of(method), "published"):
            raise _refusal(key, method, batch)
    if takes_error_resamples(method):
        options.pop("n_resamples", None)
    return options


def error_options(
    method: str, cov_type: object, cov_kwds: Mapping[str, object], options: Options, batch: Batch, rng: Seed
) -> ErrorOptions:
    defaults = ErrorOptions.seeded(rng, batch)
    cov_type = one_of("cov_type", defaults.cov_type if cov_type is None else cov_type, COV_TYPES)
    if cov_type != defaults.cov_type and method not in HESSIAN_BASED:
        able = _methods_for(batch, HESSIAN_BASED)
        raise ValueError(f"cov_type={cov_type!r} needs a likelihood estimator. Use one of {able}.")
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
