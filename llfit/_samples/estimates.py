"""What estimators return."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array, Index, Numbers
from .batch import Batch
from .spec import Spec


class Estimates(NamedTuple):
    """One fit per row of a batch."""

    params: Array  # (rows, width), as the batch's `Spec` lays them out
    status: Array  # (rows,): bits from `_causes`, 0 for a clean fit

    @classmethod
    def of(cls, batch: Batch, status: Array | int = 0, **estimates: Numbers) -> "Estimates":
        """From the estimate of each free parameter, by name."""
        return cls(batch.spec.rows(len(batch), **estimates), np.zeros(len(batch), dtype=np.int64) | status)

    @classmethod
    def blank(cls, rows: int, spec: Spec) -> "Estimates":
        return cls(np.full((spec.width, rows), np.nan).T, np.zeros(rows, dtype=np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Estimates"]) -> "Estimates":
        params = np.concatenate([part.params for part in parts])
        status = np.concatenate([part.status for part in parts])
        return cls(params, status)

    def put(self, rows: Index, other: "Estimates") -> None:
        self.params[rows] = other.params
        self.status[rows] = other.status
