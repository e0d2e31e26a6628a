"""The arguments of a model's ``fit``, sorted between statsmodels' conventions and our estimators, and checked."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._data.arguments import OptionError, flag, one_of, resample_count
from .._data.batch import Batch
from .._data.readers import PER_ROW
from .._estimation.demands import Demands
from .._estimation.plan import Plan, plan_for
from .._estimation.table import ESTIMATORS, Estimator, estimator_for
from .._postestimation.fit import COV_TYPES, HESSIAN_BASED, ErrorOptions, Fit
from .._types import Array, Seed
from .data import ModelData
from .results import method_named

# statsmodels' controls of its optimisers. The built-in likelihood is maximized to rounding error whatever they say.
_OPTIMISER_CONTROLS = (
    *("maxiter", "maxfun", "full_output", "disp", "retall", "skip_hessian", "warn_convergence", "callback"),
    *("tol", "gtol", "xtol", "ftol", "pgtol", "factr", "avextol", "min_method"),
    *("norm", "epsilon", "ridge_factor", "niter", "niter_success", "stepsize"),
)
_FIT_ARGUMENTS = ("start_params", "method", "cov_type", "cov_kwds", "use_t", "rng", "interval")
_CLUSTER_KEYS = ("groups", "use_correction", "df_correction")
_ONE_CLUSTER = "{} has one cluster only, which says nothing of the variance between clusters. Drop cov_type."


def optimiser_controls(options: Mapping[str, object]) -> tuple[dict[str, Any], dict[str, object]]:
    """The controls of statsmodels' optimisers that are not None, and the other keywords."""
    controls = {key: value for key, value in options.items() if key in _OPTIMISER_CONTROLS and value is not None}
    others = {key: value for key, value in options.items() if key not in _OPTIMISER_CONTROLS}
    if "callback" in controls and not callable(controls["callback"]):
        raise TypeError(f"callback must be a function of the parameters, or None, not {controls['callback']!r:.60}.")
    return controls, others


def plan_and_errors(
    batch: Batch, method: object, options: Mapping[str, object], cov_type: object, cov_kwds: Mapping, rng: Seed
) -> tuple[Plan, ErrorOptions]:
    """The estimator with its options, and where its standard errors are to come from."""
    estimator = estimator_for(method_named(method, batch), batch.family)
    assert estimator is not None
    taken = (*_options_of(estimator), "published")
    if unknown := [key for key in options if key not in taken]:
        raise _refusal(unknown[0], estimator, batch)
    options = dict(options)
    error_resamples = options.pop("n_resamples", None) if _takes_error_resamples(estimator) else None
    plan = plan_for(estimator.method, {**options, "rng": rng}, batch)
    errors = _error_options(estimator, cov_type, cov_kwds, batch, rng)
    if error_resamples is not None:
        errors = replace(errors, n_resamples=resample_count(error_resamples, 2))
    return plan, errors


def _takes_error_resamples(estimator: Estimator) -> bool:
    """Whether ``n_resamples`` is for the standard errors, the estimator having no use for it."""
    return estimator.name not in HESSIAN_BASED and "n_resamples" not in estimator.options


def _options_of(estimator: Estimator) -> list[str]:
    """The further keywords that have an effect in a model's ``fit`` with this estimator."""
    own = [key for key in estimator.keywords if key != "optimizer"]
    return [*own, "n_resamples"] if _takes_error_resamples(estimator) else own


def _constructor_arguments(batch: Batch) -> list[str]:
    """The keywords that go to this kind of model, and not to its ``fit``."""
    if batch.spec.predictors:
        fixing = [f"f{name}" for name in batch.family.shapes]
        columns = list(PER_ROW)
    else:
        fixing = list(batch.family.fixing_keys)
        columns = [name for name in PER_ROW if name != "offset"]
    return [*fixing, *columns, "censoring", "missing", "cure"]


def _refusal(key: str, estimator: Estimator, batch: Batch) -> OptionError:
    """The error for a keyword that ``fit`` does not take. It advises nothing that this model would refuse in turn."""
    if key in _constructor_arguments(batch):
        return OptionError(f"fit does not take {key}. Fixed parameters and the data's columns go to the model itself.")
    takers = [name for name, other in ESTIMATORS.items() if key in _options_of(other)]
    if able := Demands.of(batch).choices(takers):
        return OptionError(f"Method {estimator.name!r} does not take {key}. It is an option of {able}.")
    valid = ", ".join([*_FIT_ARGUMENTS, *_options_of(estimator)])
    return OptionError(
        f"Unknown arguments: fit does not take {key!r}. With method {estimator.name!r} it takes {valid}."
    )


def _error_options(estimator: Estimator, cov_type: object, cov_kwds: Mapping, batch: Batch, rng: Seed) -> ErrorOptions:
    """The checked choice of covariance. A sandwich needs an estimator that is built on the likelihood."""
    defaults = ErrorOptions.seeded(rng, batch)
    if cov_type is None and not cov_kwds:
        return defaults
    cov_type = one_of("cov_type", defaults.cov_type if cov_type is None else cov_type, COV_TYPES)
    if cov_type != defaults.cov_type and estimator.name not in HESSIAN_BASED:
        able = Demands.of(batch).choices(HESSIAN_BASED)
        raise ValueError(f"cov_type={cov_type!r} needs a likelihood estimator. Use one of {able}.")
    taken = _CLUSTER_KEYS if cov_type == "cluster" else ()
    if unknown := sorted(set(cov_kwds) - set(taken)):
        raise OptionError(
            f"cov_type={cov_type!r} does not take {unknown} in cov_kwds. Only 'cluster' takes any: {_CLUSTER_KEYS}."
        )
    use_correction = flag("use_correction", cov_kwds.get("use_correction", True))
    return replace(defaults, cov_type=cov_type, use_correction=use_correction)


def with_clusters(data: ModelData, cov_kwds: Mapping[str, object]) -> Batch:
    """The model's batch with its clusters. Without ``groups`` they are the subjects, which the batch already has."""
    if cov_kwds.get("groups") is not None:
        return replace(data.batch, clusters=_cluster_labels(data, cov_kwds["groups"])[None])
    if data.batch.subjects is None:
        raise ValueError("cov_type='cluster' needs the cluster of each row: pass cov_kwds={'groups': ...}.")
    if data.batch.subjects.max() == 0 and data.batch.weights is None:
        raise ValueError(_ONE_CLUSTER.format("subject"))
    return data.batch


def cluster_df(fit: Fit, cov_kwds: Mapping[str, object]) -> int | None:
    """The degrees of freedom of Student's t, if the clusters of the rows that were fitted decide them."""
    if fit.errors.cov_type != "cluster" or not flag("df_correction", cov_kwds.get("df_correction", True)):
        return None
    return round(fit.cluster_count()[0]) - 1


def _cluster_labels(data: ModelData, groups: object) -> Array:
    """The cluster of each row that is fitted, numbered from zero."""
    labels, levels = pd.factorize(data.column(groups, "groups"))
    if missing := np.count_nonzero(labels < 0):
        raise ValueError(f"groups is missing in {missing} rows. Give each a cluster, or leave them out of the model.")
    if len(levels) < 2:
        raise ValueError(_ONE_CLUSTER.format("groups"))
    if data.batch.subjects is not None:
        clusters_of_each = pd.Series(labels).groupby(data.batch.subjects[0]).nunique()
        if split := np.count_nonzero(clusters_of_each > 1):
            raise ValueError(
                f"groups puts the rows of {split} subjects in several clusters, which are taken to be independent. "
                "Give all of a subject's rows the same group, or leave groups out to have each subject as a cluster."
            )
    return labels
