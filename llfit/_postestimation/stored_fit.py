"""The form of a `Fit` in a pickle.

It is plain data that name the parameters and the estimator, so that a pickle does not depend on the layout of a
parameter row. Keys that an earlier release did not write are read with a default.
"""

from dataclasses import asdict, replace

import numpy as np

from .._data.batch import Batch
from .._data.spec import Spec
from .._estimation.plan import Plan
from .._estimation.table import estimator_for
from .._types import Array, State
from .fit import ErrorOptions, Fit, OwnLikelihood


def _by_parameter(spec: Spec, rows: Array) -> dict[str, Array]:
    return {name: rows[:, slot] for name, slot in spec.slots.items()}


def _joined(spec: Spec, parts: dict[str, Array]) -> Array:
    return np.concatenate([parts[name] for name in spec.slots], axis=1)


def _computed(fit: Fit, with_data: bool) -> State:
    """The cached properties to store: those that could not be computed again, and a factor that is at hand."""
    can_recompute = with_data and fit.own_likelihood is None
    computed: State = {}
    if "factor" in vars(fit) or not can_recompute:
        computed["factor"] = _by_parameter(fit.spec, fit.factor)
    if not can_recompute:
        computed["loglik"] = fit.loglik
        computed["has_error_resamples"] = fit.has_error_resamples
        if "error_replicates" in vars(fit):
            computed["error_replicates"] = _by_parameter(fit.spec, fit.error_replicates)
    return computed


def state_of(fit: Fit, with_data: bool = True) -> State:
    """The fit as plain data, for a pickle. If the data are left out, it holds all that standard errors need."""
    return {
        "method": fit.plan.estimator.method,  # a name, or the user's own function
        "options": fit.plan.options,
        "estimates": _by_parameter(fit.spec, fit.params),
        "status": int(fit.status[0]),
        "errors": asdict(fit.errors),
        "clusters": fit.whole_batch.clusters if with_data else None,
        "set_aside": fit.set_aside if with_data else None,
        "weight_scale": fit.whole_batch.weight_scale if with_data else fit.batch.weight_scale,
        "own_likelihood": None if fit.own_likelihood is None else fit.own_likelihood._asdict(),
        "computed": _computed(fit, with_data),
    }


def fit_from(state: State, batch: Batch) -> Fit:
    """The fit that `state_of` stored, of the batch that its model has restored."""
    spec = batch.spec
    computed = state["computed"]
    if "weight_scale" not in state and batch.weight_scale != 1:
        computed = {}  # Release 0.2.0 took sampling weights at their own scale, and the data are here to start again.
    estimator = estimator_for(state["method"], spec.family)
    if estimator is None:
        raise ValueError(f"This pickle holds a fit by {state['method']!r}, a method of a later release. Upgrade llfit.")
    own_likelihood = state.get("own_likelihood")
    fit = Fit(
        batch=replace(batch, clusters=state["clusters"], weight_scale=state.get("weight_scale", batch.weight_scale)),
        plan=Plan(estimator, state["options"], spec),
        params=_joined(spec, state["estimates"]),
        status=np.array([state["status"]], dtype=np.int64),
        errors=ErrorOptions(**state["errors"]),
        own_likelihood=None if own_likelihood is None else OwnLikelihood(**own_likelihood),
    )
    if (set_aside := state.get("set_aside")) is not None:
        fit = fit.without(set_aside)
    for name, value in computed.items():
        setattr(fit, name, _joined(spec, value) if isinstance(value, dict) else value)
    return fit
