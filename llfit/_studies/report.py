"""The table of a study, from its tallies."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from .. import _causes as causes
from .task import Study, Tally

Cell = tuple[str, int, float]  # the method's label, n and c


def _rows(study: Study, cell: Cell, tally: Tally) -> pd.DataFrame:
    """A row for each target."""
    label, n, c = cell
    truth = study.truth(c)
    rows = pd.DataFrame({"method": label, "n": n, "c": c, "target": study.target_names(), "truth": truth})
    with np.errstate(all="ignore"):
        mean, square, fourth = tally.sums[:3] / tally.fitted  # of the relative error
        variance_of_mean = np.maximum(square - mean**2, 0) / (tally.fitted - 1)
        variance_of_square = np.maximum(fourth - square**2, 0) / (tally.fitted - 1)
        rows["bias"] = truth * mean
        rows["bias_se"] = truth * np.sqrt(variance_of_mean)
        rows["rmse"] = truth * np.sqrt(square)
        rows["rmse_se"] = truth * np.sqrt(variance_of_square / np.maximum(square, 1e-300)) / 2
        if study.interval:
            covered, found = tally.sums[3:]
            coverage = covered / found
            rows["coverage"] = coverage
            rows["coverage_se"] = np.sqrt(coverage * (1 - coverage) / found)
            rows["intervals"] = found.astype(int)
    return rows.assign(fitted=tally.fitted, failed=tally.failures.total(), caveats=tally.caveats)


def report(study: Study, totals: Mapping[Cell, Tally]) -> pd.DataFrame:
    """The rows of every cell, method by method. One warning counts the fits that failed."""
    if failures := sum((tally.failures for tally in totals.values()), Counter[str]()):
        causes.warn(f"Some fits failed and are counted in the column 'failed': {causes.describe_counts(failures)}.")
    labels = list(study.plans)
    cells = sorted(totals, key=lambda cell: labels.index(cell[0]))
    return pd.concat([_rows(study, cell, totals[cell]) for cell in cells], ignore_index=True)
