"""The maximum of the likelihood when log(scale) is linear in covariates."""

import numpy as np

from .. import _causes as causes
from .._batch import Batch, Estimates
from .._formulas.pointwise import log_ratio
from .fixed_loc import LOGISTIC_SD, representative_points
from .newton import maximise
from .surface import Surface


def regression_maximum(batch: Batch) -> Estimates:
    """Maximum likelihood for a batch whose design has orthogonal columns of mean square one."""
    design, loc = batch.design, batch.held("loc")
    assert design is not None
    points = representative_points(batch, loc)
    start = np.log(points) @ design / batch.n  # least squares
    centre = np.exp(start @ design.T)
    spread = np.sqrt(np.mean(log_ratio(points, centre) ** 2, axis=1))
    perfect = spread < 1e-13
    spread[perfect] = 1.0
    theta = np.zeros((len(batch), 1 + design.shape[1]))
    theta[:, 0] = batch.held("c") * spread if "c" in batch.fixed else LOGISTIC_SD
    free = np.array(["c" not in batch.fixed] + [True] * design.shape[1])
    summit = maximise(Surface(batch, loc, centre, spread), theta, free, batch.total_weight())
    c = batch.held("c") if "c" in batch.fixed else summit.theta[:, 0] / spread
    params = np.column_stack([c, np.ones(len(batch)), loc, start + summit.theta[:, 1:] / c[:, None]])
    lost = ~summit.converged | summit.flat | ~(c > 0) | (perfect & free[0])
    return Estimates(params, causes.NO_MAXIMUM * lost)
