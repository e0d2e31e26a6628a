"""A fit of one row as plain data that name parameters and estimators, and know nothing of the layout."""

from dataclasses import asdict, replace

import numpy as np

from .._estimation.plan import Plan
from .._estimation.table import ESTIMATORS
from .._samples.batch import Batch
from .._samples.spec import Spec
from .._types import Array, State
from .fit import ErrorOptions, Fit


def _by_parameter(spec: Spec, rows: Array) -> dict[str, Array]:
    return {name: rows[:, slot] for name, slot in spec.slots.items()}


def _joined(spec: Spec, parts: dict[str, Array]) -> Array:
    return np.concatenate([parts[name] for name in spec.slots], axis=1)


def state_of(fit: Fit, with_data: bool = True) -> State:
    """Without the data, which the batch then lacks too, the state holds all that standard errors need."""
    spec = fit.spec
    computed: State = {}
    if "factor" in vars(fit) or not with_data:
        computed["factor"] = _by_parameter(spec, fit.factor)
    if not with_data:
        computed["loglik"] = fit.loglik
        if "error_replicates" in vars(fit):
            computed["error_replicates"] = _by_parameter(spec, fit.error_replicates)
    return {
        "method": fit.method,
        "options": fit.plan.options,
        "estimates": _by_parameter(spec, fit.params),
        "status": int(fit.status[0]),
        "errors": asdict(fit.errors),
        "clusters": fit.batch.clusters if with_data else None,
        "weight_scale": fit.batch.weight_scale,
        "computed": computed,
    }


def fit_from(state: State, batch: Batch) -> Fit:
    spec = batch.spec
    computed = state["computed"]
    if "weight_scale" not in state and batch.weight_scale != 1:
        computed = {}  # Release 0.2.0 took sampling weights at their own scale, and the data are here to start again.
    fit = Fit(
        batch=replace(batch, clusters=state["clusters"], weight_scale=state.get("weight_scale", batch.weight_scale)),
        plan=Plan(ESTIMATORS[state["method"]], state["options"], spec),
        params=_joined(spec, state["estimates"]),
        status=np.array([state["status"]], dtype=np.int64),
        errors=ErrorOptions(**state["errors"]),
    )
    for name, value in computed.items():
        setattr(fit, name, _joined(spec, value) if isinstance(value, dict) else value)
    return fit
