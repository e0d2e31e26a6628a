"""The results of the accelerated failure time regression."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._batch import SCALE, C
from .._distributions.functions import Frozen
from .._distributions.instances import llogis
from .._types import Array
from .results import Results
from .targets import Curves, Target, checked_points
from .with_intervals import with_interval_options


class AFTResults(Results):
    """A fitted `LogLogisticAFT`. The attributes are those of `Results`, and `dist`."""

    @property
    def dist(self) -> Frozen:
        """The fitted distribution, frozen, with a scale for each row of the data."""
        return llogis(self._full[C], 0.0, np.asarray(self.predict()))

    def predict(self, exog: Any = None, transform: bool = True) -> Any:
        """The median time of each row.

        Parameters
        ----------
        exog : DataFrame, dict or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
        transform : bool, default True
            Whether to pass them through the model's formula, if it has one.

        Returns
        -------
        Series or ndarray

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> res.predict({"x": [0, 1]}).round(6).tolist()
        [2.0, 6.0]
        """
        matrix, index = self.model._new_rows(exog, transform)
        median = np.exp(self.model._basis.rows(matrix) @ self._full[SCALE:])
        return pd.Series(median, index) if self.model._labelled or isinstance(exog, pd.DataFrame) else median

    def _for_rows(
        self, build: Callable[[Curves, Array], Target], values: Any, points: Array, name: str, exog: Any, *options: Any
    ) -> pd.DataFrame:
        matrix, index = self.model._new_rows(exog)
        if np.ndim(values):
            index = pd.MultiIndex.from_product([index.to_flat_index(), points], names=[index.name, name])
        return self._table(build(Curves(False, 0.0, False, self.model._basis.rows(matrix)), points), index, *options)

    @with_interval_options
    def time_ratios(
        self, alpha: float = 0.05, method: str = "log", n_resamples: int | None = None, rng: Any = None
    ) -> pd.DataFrame:
        """exp(coefficient): the factor by which one more unit of a covariate multiplies every quantile.

        Parameters
        ----------
        %(interval options)s

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row per covariate other than the intercept.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> print(res.time_ratios().loc["x", "estimate"].round(6))
        3.0
        """
        names = self.model._columns
        columns = np.array([j for j in range(len(names)) if j != self.model._basis.constant], dtype=np.intp)
        target = Target(lambda full, at: self.model._reduce(full)[:, at], columns, np.exp, np.exp)
        return self._table(target, [names[j] for j in columns], alpha, method, n_resamples, rng)

    @with_interval_options
    def quantile(
        self, p: Any, exog: Any = None, alpha: float = 0.05, method: str = "log",
        n_resamples: int | None = None, rng: Any = None,
    ) -> pd.DataFrame:  # fmt: skip
        """Quantiles of the time, with intervals.

        Parameters
        ----------
        p : float or array_like
            Probabilities.
        exog : DataFrame, dict or array_like, optional
            New rows; by default those that were fitted.
        %(interval options)s

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``. It is indexed by row, and if `p` is a
            sequence, by row and p.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> res.quantile([0.1, 0.9], {"x": [0, 1]}).shape
        (4, 4)
        """
        points = checked_points(p, "p", 0, 1)
        return self._for_rows(Curves.quantile, p, points, "p", exog, alpha, method, n_resamples, rng)

    def median(self, exog: Any = None, **options: Any) -> pd.DataFrame:
        """The median time, with intervals: `quantile` at p = 0.5, with the same options."""
        return self.quantile(0.5, exog, **options)

    def return_level(self, period: Any, exog: Any = None, **options: Any) -> pd.DataFrame:
        """The level exceeded once in `period`, with intervals: `quantile` at 1 - 1 / period, with the same options."""
        periods = checked_points(period, "period", 1)
        table = self.quantile(1 - 1 / periods.reshape(np.shape(period)), exog, **options)
        if np.ndim(period):
            rows = table.index.get_level_values(0)
            table.index = pd.MultiIndex.from_arrays([rows, np.resize(periods, len(rows))], names=[rows.name, "period"])
        return table

    def sf(
        self, t: Any, exog: Any = None, alpha: float = 0.05, method: str = "log",
        n_resamples: int | None = None, rng: Any = None,
    ) -> pd.DataFrame:  # fmt: skip
        """Survival at the times `t`, with intervals. The other arguments and the result are as for `quantile`."""
        return self._for_rows(Curves.survival, t, checked_points(t, "t"), "t", exog, alpha, method, n_resamples, rng)

    def hazard(
        self, t: Any, exog: Any = None, alpha: float = 0.05, method: str = "log",
        n_resamples: int | None = None, rng: Any = None,
    ) -> pd.DataFrame:  # fmt: skip
        """Hazard at the times `t`, with intervals. The other arguments and the result are as for `quantile`."""
        return self._for_rows(Curves.hazard, t, checked_points(t, "t"), "t", exog, alpha, method, n_resamples, rng)
