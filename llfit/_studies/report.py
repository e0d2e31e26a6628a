"""The table of a study, from its tallies."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from .. import _causes as causes
from .samples import Shapes
from .study import Study
from .task import Tally

Cell = tuple[str, int, Shapes]  # the method's label, n and the shapes


def _rows(study: Study, cell: Cell, tally: Tally) -> pd.DataFrame:
    """A row for each target."""
    label, n, shapes = cell
    units = study.units(shapes)
    setting = {"method": label, "n": n, **dict(zip(study.family.shapes, shapes, strict=True))}
    rows = pd.DataFrame({**setting, "target": study.target_names(), "truth": study.truth(shapes)})
    with np.errstate(all="ignore"):
        mean, square, fourth = tally.powers / tally.fitted
        variance_of_mean = np.maximum(square - mean**2, 0) / (tally.fitted - 1)
        variance_of_square = np.maximum(fourth - square**2, 0) / (tally.fitted - 1)
        rows["bias"] = units * mean
        rows["bias_se"] = units * np.sqrt(variance_of_mean)
        rows["rmse"] = units * np.sqrt(square)
        rows["rmse_se"] = units * np.sqrt(variance_of_square / np.maximum(square, 1e-300)) / 2
        if study.interval:
            covered, found = tally.intervals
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
