"""What ``get_prediction`` returns."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .._types import Array

TableAt = Callable[[float], pd.DataFrame]  # given alpha


class Prediction:
    """A fitted median, or mean, for each row, under the names that statsmodels uses.

    Attributes
    ----------
    predicted, predicted_mean : ndarray
        The estimates.
    se, se_mean : ndarray
        Their standard errors.
    row_labels : pandas.Index
        The rows.
    """

    def __init__(self, table_at: TableAt, new_values_at: TableAt, row_labels: pd.Index | None) -> None:
        self._table_at = table_at
        self._new_values_at = new_values_at
        table = table_at(0.05)
        self.row_labels = table.index if row_labels is None else pd.Index(row_labels)
        self.predicted = self.predicted_mean = table["estimate"].to_numpy()
        self.se = self.se_mean = table["se"].to_numpy()
        self.var_pred = self.var_pred_mean = self.se**2

    def conf_int(self, obs: bool = False, alpha: float = 0.05) -> Array:
        """The limits of the estimates, (rows, 2), or with `obs` those of a new observation in each row."""
        table_at = self._new_values_at if obs else self._table_at
        return table_at(alpha)[["lower", "upper"]].to_numpy()

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Columns ``predicted``, ``se``, ``ci_lower`` and ``ci_upper``, as for statsmodels' likelihood models."""
        columns = np.column_stack([self.predicted, self.se, self.conf_int(alpha=alpha)])
        return pd.DataFrame(columns, self.row_labels, ["predicted", "se", "ci_lower", "ci_upper"])
